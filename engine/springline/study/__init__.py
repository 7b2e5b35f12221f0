"""Getting cases done: from the store, on this machine or on a cluster. It knows no mechanics."""
