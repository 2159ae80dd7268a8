namespace Phased;

/// <summary>An entity that collects events, which the <c>SaveChanges</c> of a registered context fires.</summary>
public interface IRaisesEvents
{
    /// <summary>Returns the events raised since the last call, oldest first, and forgets them.</summary>
    IReadOnlyList<object> TakeEvents();
}
