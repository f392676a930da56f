"""Which markets an asset may enter, what each pays, and the best mix."""
