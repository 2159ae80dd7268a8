using Microsoft.Extensions.Logging;

namespace Phased.Messaging;

/// <summary>Keeps one of a transport's long-running methods going, for as long as it takes, and knows how that fares.</summary>
[Experimental(Seams.DiagnosticId)]
[SuppressMessage("Design", "CA1001", Justification = "The token sources hold no handle and no timer.")]
public sealed class BrokerLink
{
    private static readonly TimeSpan FirstDelay = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestDelay = TimeSpan.FromSeconds(2);
    private static readonly TimeSpan LongestClose = TimeSpan.FromSeconds(4);

    private readonly Func<BrokerLink, Task> _run;
    private readonly MessagingLog _log;
    private readonly Troubles _troubles;
    private readonly TaskCompletionSource _declared = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly TaskCompletionSource _tried = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private readonly CancellationTokenSource _stopping = new();
    private readonly CancellationTokenSource _aborted = new();
    private volatile TaskCompletionSource _ready = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private IDisposable? _outage;
    private Task? _running;
    private int _failures;

    internal BrokerLink(string purpose, Func<BrokerLink, Task> run, MessagingLog log)
    {
        (Purpose, _run, _log) = (purpose, run, log);
        _troubles = new(purpose);
    }

    /// <summary>What it is for, as in <c>publishing</c>. It suits the name of a connection.</summary>
    public string Purpose { get; }

    /// <summary>Cancelled when no new work may begin.</summary>
    public CancellationToken Stopping => _stopping.Token;

    /// <summary>Cancelled when work that has begun is waited for no longer.</summary>
    public CancellationToken Aborted => _aborted.Token;

    /// <summary>Whether the present try follows one that failed.</summary>
    public bool FollowsOutage => _failures > 0;

    internal IEnumerable<BrokerProblem> Problems => _troubles.Problems;

    /// <summary>Finishes when the first try has declared its topology, or failed.</summary>
    internal Task Declared => _declared.Task;

    /// <summary>Finishes when the first try is at work, or has failed.</summary>
    internal Task Tried => _tried.Task;

    /// <summary>Finishes when the present or the next try is at work.</summary>
    internal Task Ready => _ready.Task;

    /// <summary>Says that the broker keeps messages for the subscriptions from now on.</summary>
    public void OnDeclared()
    {
        Interlocked.Exchange(ref _outage, null)?.Dispose();
        _declared.TrySetResult();
    }

    /// <summary>Says that messages are being sent or taken.</summary>
    public void OnReady()
    {
        _failures = 0;
        OnDeclared();
        _log.Connected(Purpose);
        _ready.TrySetResult();
        _tried.TrySetResult();
    }

    /// <summary>Shows a fault that the connection outlives, in the log and in the health check, until the result is disposed.</summary>
    /// <param name="cause">Its message says what is wrong. It is logged as a warning unless the same is being shown already.</param>
    public IDisposable Report(Exception cause)
    {
        var trouble = _troubles.Add(cause);
        var level = trouble.IsNew && !Stopping.IsCancellationRequested ? LogLevel.Warning : LogLevel.Debug;
        _log.Unavailable(level, Purpose, trouble.Problem.Cause, cause);
        return trouble;
    }

    /// <summary>Starts the first try, once.</summary>
    internal void Start()
    {
        lock (_tried)
        {
            // The loop inherits nothing of its starter: no transaction, no trace, no async locals.
            using var flow = ExecutionContext.SuppressFlow();
            _running ??= Task.Run(RunAsync);
        }
    }

    /// <summary>A broker that is silent gives no exception for a long time, and must not look healthy meanwhile.</summary>
    internal void ReportIfSilent()
    {
        if (!Declared.IsCompleted)
        {
            NoteOutage(new TimeoutException("It has not answered since the start."));
        }

        // The answer may have come just then.
        if (Ready.IsCompleted)
        {
            OnDeclared();
        }
    }

    internal async Task StopAsync(CancellationToken deadline)
    {
        var running = _running ?? Task.CompletedTask;

        // Not CancelAsync, whose linked tokens would let more work begin after this has been called.
        _stopping.Cancel();
        await running.WaitAsync(deadline).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await _aborted.CancelAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        await running.WaitAsync(LongestClose, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
    }

    /// <summary>
    /// Has the broker do something, again and again until it works or is refused. The pauses are in real time, as the network
    /// is.
    /// </summary>
    /// <param name="eventName">For the log.</param>
    /// <param name="send">One try.</param>
    /// <param name="giveUp">Ends the wait between tries, but not a try that is under way.</param>
    internal async ValueTask<T> InsistAsync<T>(string eventName, Func<ValueTask<T>> send, CancellationToken giveUp)
    {
        Trouble? shown = null;
        try
        {
            for (var failures = 1; ; failures++)
            {
                try
                {
                    return await send().ConfigureAwait(false);
                }
                catch (Exception exception) when (exception is not MessageRefusedException && !giveUp.IsCancellationRequested)
                {
                    using var earlier = shown;
                    shown = _troubles.Add(exception);
                    _log.NotAccepted(shown.IsNew ? LogLevel.Warning : LogLevel.Debug, eventName, shown.Problem.Cause, exception);
                }

                await PauseAsync(failures, giveUp).ConfigureAwait(false);
            }
        }
        finally
        {
            shown?.Dispose();
        }
    }

    private static Task PauseAsync(int failures, CancellationToken token) =>
        Task.Delay(BackOff.Delay(FirstDelay, failures, LongestDelay), token);

    private async Task RunAsync()
    {
        while (!Stopping.IsCancellationRequested)
        {
            try
            {
                await _run(this).ConfigureAwait(false);
            }
            catch (Exception exception)
            {
                NoteOutage(exception);
            }

            if (Ready.IsCompleted)
            {
                _ready = new(TaskCreationOptions.RunContinuationsAsynchronously);
            }

            _declared.TrySetResult();
            _tried.TrySetResult();
            await PauseAsync(++_failures, Stopping).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }
    }

    private void NoteOutage(Exception cause) => Interlocked.Exchange(ref _outage, Report(cause))?.Dispose();
}
