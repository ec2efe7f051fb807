# Goes after workflow/configs/real.yaml.
cities: chicago,chicago_authors
