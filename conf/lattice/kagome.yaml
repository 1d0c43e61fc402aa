name: kagome
