name: pyrochlore
