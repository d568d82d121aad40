"""The commands that plan how crews drive."""

from geoloc.commands.listing import Listing

LISTINGS = (
    Listing("covering-tour", "How to drive", "Covering tour", "A short tour with a stop near everybody."),
    Listing("postman", "How to drive", "Serve every street (postman)", "Drive every street."),
)
