"""Which kind each equation is of: a closed form, a ϖ solve or a general root."""
