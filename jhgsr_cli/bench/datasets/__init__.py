"""The two public data sets that the paper uses: finding, downloading and reading them."""
