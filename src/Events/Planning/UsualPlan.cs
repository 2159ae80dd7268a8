namespace Phased;

/// <summary>
/// A singleton that remembers the first plan of an unqualified <typeparamref name="T"/>, so that the
/// <see cref="IEvent{T}"/> of each new scope starts with it instead of looking it up. A source that was selected has one of its own.
/// </summary>
internal sealed class UsualPlan<T>(Bus bus)
{
    public Bus Bus => bus;

    public Plan? Plan { get; set; }
}
