cities: chicago
