name: honeycomb
