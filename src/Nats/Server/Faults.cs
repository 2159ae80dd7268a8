namespace Phased;

/// <summary>Shows what was wrong in the latest round of declarations, until a later round goes better.</summary>
internal sealed class Faults(BrokerLink link) : IDisposable
{
    private List<IDisposable> _reports = [];

    /// <summary>The time between two rounds.</summary>
    public static TimeSpan Interval { get; } = TimeSpan.FromSeconds(2);

    public bool Any => _reports.Count > 0;

    /// <summary>
    /// Puts the client's exception in words that help. The result has no inner exception, whose message would be shown instead.
    /// </summary>
    /// <param name="what">What could not be done, as the beginning of a sentence.</param>
    /// <param name="cause">The client's exception.</param>
    public static InvalidOperationException Explain(string what, Exception cause) => new(cause switch
    {
        NatsNoRespondersException => $"{what}: JetStream is not there. Enable it on the server and for the account.",
        NatsJSApiNoResponseException or NatsNoReplyException or NatsTimeoutException =>
            $"{what}: JetStream does not answer. "
            + "See that it is enabled, and that the user may publish to $JS.API.> and subscribe to its inbox.",
        _ => $"{what}: {cause.Message.TrimEnd('.')}.",
    });

    public void Show(IEnumerable<Exception> faults)
    {
        List<IDisposable> reports = [.. faults.Select(link.Report)];
        Dispose();
        _reports = reports;
    }

    public void Dispose() => _reports.ForEach(report => report.Dispose());
}
