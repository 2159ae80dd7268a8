namespace Phased.Extensibility;

/// <summary>
/// How the application made a call. It lets one async method serve sync callers too: for them every wait blocks, so the
/// task that comes back has already finished, on the caller's thread.
/// </summary>
/// <param name="IsSynchronous">Whether the caller blocks.</param>
/// <param name="CancellationToken">The caller's token.</param>
[Experimental(Seams.DiagnosticId)]
public readonly record struct Execution(bool IsSynchronous, CancellationToken CancellationToken)
{
    /// <summary>A call that blocks, and cannot be cancelled.</summary>
    public static Execution Synchronous => new(IsSynchronous: true, CancellationToken.None);

    /// <summary>Whether the caller awaits.</summary>
    public bool IsAsynchronous => !IsSynchronous;

    /// <summary>A call that is awaited.</summary>
    public static Execution Asynchronous(CancellationToken cancellationToken = default) => new(IsSynchronous: false, cancellationToken);

    /// <summary>The same manner, for work that must run to its end.</summary>
    public Execution WithoutCancellation() => this with { CancellationToken = CancellationToken.None };
}
