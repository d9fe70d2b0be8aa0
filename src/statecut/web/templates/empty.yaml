format: 1
name: New model
