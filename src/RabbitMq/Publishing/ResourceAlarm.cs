using RabbitMQ.Client;
using RabbitMQ.Client.Events;

namespace Phased;

/// <summary>Shows that the broker has stopped reading from a connection, as it does when it runs low on memory or disk.</summary>
internal sealed class ResourceAlarm : IDisposable
{
    private readonly IConnection _connection;
    private readonly BrokerLink _link;
    private IDisposable? _report;

    public ResourceAlarm(IConnection connection, BrokerLink link)
    {
        (_connection, _link) = (connection, link);
        connection.ConnectionBlockedAsync += OnBlockedAsync;
        connection.ConnectionUnblockedAsync += OnUnblockedAsync;
    }

    public void Dispose()
    {
        _connection.ConnectionBlockedAsync -= OnBlockedAsync;
        _connection.ConnectionUnblockedAsync -= OnUnblockedAsync;
        Show(null);
    }

    private Task OnBlockedAsync(object sender, ConnectionBlockedEventArgs blocked)
    {
        Show(_link.Report(new InvalidOperationException(
            $"It has an alarm, and takes no messages: {blocked.Reason}. Free memory or disk there.")));
        return Task.CompletedTask;
    }

    private Task OnUnblockedAsync(object sender, AsyncEventArgs unblocked)
    {
        Show(null);
        return Task.CompletedTask;
    }

    private void Show(IDisposable? report) => Interlocked.Exchange(ref _report, report)?.Dispose();
}
