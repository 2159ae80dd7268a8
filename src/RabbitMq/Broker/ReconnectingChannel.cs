using System.Diagnostics;
using Microsoft.Extensions.Logging;
using RabbitMQ.Client;

namespace Phased;

/// <summary>
/// Keeps one channel to the broker open, for as long as it takes. The client's own recovery is not enough: it covers
/// neither a broker that is down at start nor a channel that the broker closes.
/// </summary>
/// <param name="purpose">What the channel is for, in logs and in the connection's name.</param>
/// <param name="channelOptions">How to open it.</param>
/// <param name="connections">Where it is opened.</param>
/// <param name="log">The log.</param>
internal abstract class ReconnectingChannel(string purpose, CreateChannelOptions? channelOptions, Connections connections, RabbitMqLog log)
    : IAsyncDisposable
{
    private static readonly TimeSpan FirstDelay = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestDelay = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan LongestClose = TimeSpan.FromSeconds(2);

    private readonly TaskCompletionSource _tried = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly CancellationTokenSource _stopping = new();
    private readonly CancellationTokenSource _aborted = new();
    private Task? _running;
    private int _failures;
    private string? _loggedCause;

    protected RabbitMqLog Log => log;

    /// <summary>Cancelled when no new work may begin.</summary>
    protected CancellationToken Stopping => _stopping.Token;

    /// <summary>Cancelled when work that has begun is waited for no longer.</summary>
    protected CancellationToken Aborted => _aborted.Token;

    /// <summary>The wait before the next try of something that the broker could not do. It is in real time, as the network is.</summary>
    public static Task PauseAsync(int failures, CancellationToken token) => Task.Delay(BackOff.Delay(FirstDelay, failures, LongestDelay), token);

    /// <summary>Starts connecting, once. The task finishes when the first try has worked or failed.</summary>
    public Task Start()
    {
        lock (_tried)
        {
            // The loop inherits nothing of its starter: no transaction, no trace, no async locals.
            using var flow = ExecutionContext.SuppressFlow();
            _running ??= Task.Run(RunAsync);
        }

        return _tried.Task;
    }

    public async Task StopAsync(CancellationToken deadline)
    {
        var running = _running ?? Task.CompletedTask;

        // Not CancelAsync, whose linked tokens would let more work begin after this has been called.
        _stopping.Cancel();
        await running.WaitAsync(deadline).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _aborted.CancelAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await running.WaitAsync(2 * LongestClose, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    public ValueTask DisposeAsync() => new(StopAsync(new CancellationToken(canceled: true)));

    /// <summary>Declares what it needs, calls <see cref="OnReady"/>, and works until it is stopped. It throws if the channel is lost.</summary>
    protected abstract Task UseAsync(OpenChannel open);

    protected void OnReady()
    {
        (_failures, _loggedCause) = (0, null);
        log.Connected(purpose);
        _tried.TrySetResult();
    }

    /// <summary>Aborts even a closed channel: only that keeps a recovering connection from bringing it back.</summary>
    protected Task CloseAsync(IChannel? channel) => CloseAsync(channel, closing => closing.AbortAsync());

    private async Task RunAsync()
    {
        while (!Stopping.IsCancellationRequested)
        {
            IConnection? own = null;
            IChannel? channel = null;
            try
            {
                own = await connections.OpenOwnAsync(purpose, Stopping).ConfigureAwait(false);
                var connection = own ?? connections.OfApplication;
                channel = await connection.CreateChannelAsync(channelOptions, Stopping).ConfigureAwait(false);
                await UseAsync(new OpenChannel(connection, channel) { FollowsOutage = _failures > 0 }).ConfigureAwait(false);
            }
            catch (Exception exception)
            {
                Report(exception);
            }

            _tried.TrySetResult();
            await CloseAsync(channel).ConfigureAwait(false);
            await CloseAsync(own, closing => closing.AbortAsync(LongestClose)).ConfigureAwait(false);
            await PauseAsync(++_failures, Stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    /// <summary>Warns once for each cause, so that a long outage does not fill the log.</summary>
    private void Report(Exception exception)
    {
        var cause = exception.GetBaseException().Message;
        var level = cause == _loggedCause || Stopping.IsCancellationRequested ? LogLevel.Debug : LogLevel.Warning;
        _loggedCause = cause;
        TryLog(() => log.Unavailable(level, purpose, cause, exception));
    }

    private async Task CloseAsync<T>(T? resource, Func<T, Task> abort)
        where T : class, IAsyncDisposable
    {
        async Task AbortAndDisposeAsync()
        {
            await using (resource.ConfigureAwait(false))
            {
                await abort(resource).ConfigureAwait(false);
            }
        }

        try
        {
            if (resource is not null)
            {
                await AbortAndDisposeAsync().WaitAsync(LongestClose).ConfigureAwait(false);
            }
        }
        catch (Exception exception)
        {
            TryLog(() => log.CloseFailed(exception));
        }
    }

    /// <summary>A logger that throws must not end the loop that reconnects.</summary>
    private static void TryLog(Action write)
    {
        try
        {
            write();
        }
        catch (Exception broken)
        {
            Trace.TraceError("Phased could not write to the log: {0}", broken);
        }
    }
}
