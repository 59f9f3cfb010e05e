"""The stages from which `jobs.chain` builds a verb. No stage knows another."""
