"""The default method: SDFL on a model of all the calls, with one wide round for each sweep."""
