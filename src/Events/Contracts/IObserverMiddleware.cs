namespace Phased;

/// <summary>Wraps every observer call. Add it with <see cref="EventsBuilder.AddMiddleware{T}"/>.</summary>
public interface IObserverMiddleware
{
    /// <summary>Runs around one call. An exception counts as the observer's own.</summary>
    /// <param name="call">The call.</param>
    /// <param name="next">Runs the rest of the middleware and the observer. Not calling it skips the observer.</param>
    ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next);
}

/// <summary>Runs the rest of the middleware, and then the observer.</summary>
/// <param name="call">The call that the middleware was given, or that with another token.</param>
[SuppressMessage("Naming", "CA1711", Justification = "Named after ASP.NET Core's RequestDelegate, which has the same role.")]
public delegate ValueTask ObserverDelegate(ObserverCall call);
