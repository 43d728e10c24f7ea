"""The estimates for units that are repaired, which `estimates.flow` puts together."""
