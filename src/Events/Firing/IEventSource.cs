namespace Phased.Extensibility;

/// <summary>What Phased's own <see cref="IEvent{T}"/> can do besides, unlike a test's double.</summary>
/// <typeparam name="T">The type of the payload.</typeparam>
[Experimental(Seams.DiagnosticId)]
public interface IEventSource<T> : IEvent<T>, IScheduleCanceller
    where T : notnull
{
    /// <summary>Where it came from, and what was selected on it.</summary>
    FireOrigin Origin { get; }

    /// <summary>Returns a source with a changed <see cref="Origin"/>, as to name a resource.</summary>
    IEvent<T> From(FireOrigin origin);
}
