"""From a config to a plan, through workers, into a store; and the comparison of two stores."""
