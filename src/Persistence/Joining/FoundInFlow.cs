namespace Phased;

/// <summary>A context that a fire did not name, but found in its async flow because it has something to join.</summary>
internal sealed class FoundInFlow(HookedContext context) : ContextReference(context);
