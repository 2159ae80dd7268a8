namespace Phased.Extensibility;

/// <summary>
/// Reaches the application's <c>IOutbox</c> from a package that does not reference EF Core. The dashboard and the health check
/// go through it where the application has decorated or replaced that service. It is a singleton service of <c>AddPersistence</c>.
/// </summary>
[Experimental(Seams.DiagnosticId)]
public interface IOutboxReplacement
{
    /// <summary>Whether the application has decorated or replaced <c>IOutbox</c>. The methods are only for that case.</summary>
    bool Exists { get; }

    /// <summary>Calls <c>IOutbox.GetStatusAsync</c>.</summary>
    Task<OutboxStatus> GetStatusAsync(CancellationToken cancellationToken);

    /// <summary>Calls <c>IOutbox.RetryAsync</c>.</summary>
    Task<bool> RetryAsync(Guid id, CancellationToken cancellationToken);

    /// <summary>Calls <c>IOutbox.DiscardAsync</c>.</summary>
    Task<bool> DiscardAsync(Guid id, CancellationToken cancellationToken);
}
