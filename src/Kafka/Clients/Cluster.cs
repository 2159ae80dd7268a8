namespace Phased;

/// <summary>
/// Owns the connection to the cluster, and builds consumers. The client reconnects by itself, so only a broken one is replaced.
/// </summary>
internal sealed class Cluster(ClientSettings settings, ClientLog log) : IDisposable
{
    /// <summary>How long the cluster may take to answer before that shows as a problem.</summary>
    public static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    // The client is native code, which must not be freed during a call.
    [SuppressMessage("Usage", "CA2213", Justification = "A late caller must still get in to learn of the disposal.")]
    private readonly ReaderWriterLockSlim _calls = new();
    private Connection? _connection;
    private bool _isDisposed;

    public ClientSettings Settings => settings;

    public ClientLog Log => log;

    /// <summary>Most calls of the client block, which a thread of the pool should not.</summary>
    public static Task<T> OnOwnThreadAsync<T>(Func<T> call) =>
        Task.Factory.StartNew(call, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    /// <inheritdoc cref="OnOwnThreadAsync{T}"/>
    public static Task OnOwnThreadAsync(Action call) =>
        Task.Factory.StartNew(call, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);

    /// <summary>
    /// The connection lives until the call returns. A task that the call has started may never end, so its wait needs a limit.
    /// </summary>
    public T Use<T>(Func<Connection, T> call)
    {
        while (true)
        {
            _calls.EnterReadLock();
            try
            {
                if (_connection is { IsBroken: false } connection)
                {
                    return call(connection);
                }
            }
            finally
            {
                _calls.ExitReadLock();
            }

            Connect();
        }
    }

    /// <summary>Makes a request whose own timeout is <see cref="Patience"/>.</summary>
    public Task<T> AskAsync<T>(Func<IAdminClient, Task<T>> ask, CancellationToken token) =>
        Use(connection => ask(connection.Admin)).WaitAsync(2 * Patience, token);

    /// <summary>Makes a blocking request for metadata.</summary>
    /// <exception cref="IOException">The cluster has not answered.</exception>
    public Task<Metadata> DescribeAsync(Func<IAdminClient, Metadata> describe, CancellationToken token)
    {
        Metadata Describe(Connection connection)
        {
            try
            {
                return describe(connection.Admin);
            }
            catch (KafkaException silence)
            {
                throw new IOException($"No broker answers ({connection.LastFailure ?? silence.Message}).");
            }
        }

        return OnOwnThreadAsync(() => Use(Describe)).WaitAsync(token);
    }

    /// <param name="own">The settings that this consumer has for its purpose.</param>
    public HookedConsumerBuilder NewConsumer(ConsumerConfig own) =>
        new(own.UnionBy(settings.Consumer, setting => setting.Key).ToDictionary(), settings.Options.ConfigureConsumer);

    public void Dispose()
    {
        _calls.EnterWriteLock();
        try
        {
            _isDisposed = true;
            Interlocked.Exchange(ref _connection, null)?.Dispose();
        }
        finally
        {
            _calls.ExitWriteLock();
        }
    }

    private void Connect()
    {
        _calls.EnterWriteLock();
        try
        {
            ObjectDisposedException.ThrowIf(_isDisposed, this);
            if (_connection is not { IsBroken: false })
            {
                Interlocked.Exchange(ref _connection, null)?.Dispose();
                _connection = new(settings, log);
            }
        }
        finally
        {
            _calls.ExitWriteLock();
        }
    }
}
