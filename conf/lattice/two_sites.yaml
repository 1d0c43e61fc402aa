name: two_sites
