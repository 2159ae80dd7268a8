namespace Phased;

/// <summary>
/// A singleton that remembers the first route of an unqualified <typeparamref name="T"/>, so that the <see cref="IEvent{T}"/> of
/// each new scope starts with it instead of looking it up. A source that was selected has one of its own.
/// </summary>
internal sealed class UsualRoute<T>(FiringServices firing)
{
    public FiringServices Firing => firing;

    public Route? Route { get; set; }
}
