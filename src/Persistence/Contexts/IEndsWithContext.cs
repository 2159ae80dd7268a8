namespace Phased;

/// <summary>State of a context that has observers to call when the context is disposed, or goes back to its pool.</summary>
internal interface IEndsWithContext
{
    ValueTask EndAsync(Execution execution);
}
