using System.Security.Cryptography;
using System.Text;

namespace Phased.Outbox;

/// <summary>One outbox table in one database, and the ways to get its store.</summary>
/// <param name="source">What the worker connects through, and whose options count.</param>
/// <param name="first">A connection that leads to it.</param>
/// <param name="scopes">Makes the scopes of further ones.</param>
internal sealed class OutboxDatabase(IOutboxSource source, OutboxConnection first, Scopes scopes)
{
    private readonly IOutboxStorage _storage = ChooseStorage(source, first, scopes);
    private readonly bool _mayLeavePool = !first.OutlivesScope;

    private volatile bool _needsTables;
    private bool _wasAskedForTables;

    public IOutboxSource Source => source;

    public OutboxOptions Options { get; } = source.Options;

    public OutboxLayout Layout { get; } = first.Layout!;

    public bool HasJournal => Layout.Tables.Journal is not null;

    /// <summary>The carried values with which the source leads to it.</summary>
    public IReadOnlyDictionary<string, string>? Tenant { get; set; }

    public DatabaseAddress Address { get; } = DatabaseAddress.Of(first.DbConnection);

    /// <summary>Where its connections have led once open, which an interceptor may have changed. Null until one has opened.</summary>
    public DatabaseAddress? OpenAddress { get; private set; }

    /// <summary>
    /// What tells it from other outboxes at its address, if several tenants have that one. See <see cref="TenantLocator"/>.
    /// </summary>
    public string? Location { get; set; }

    /// <summary>Stands for it outside this process. It is the same on every instance that knows it by the same address.</summary>
    public string Key => Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes($"{this} {Layout.Tables.Identity}")), 0, 8);

    /// <summary>That of its source, if no other outbox of the source has its address.</summary>
    public Dormancy? Dormancy { get; set; }

    public Traffic Traffic { get; } = new();

    public bool IsDormant => Dormancy is { Applies: true } && !Traffic.IsWorthAPool;

    public TimeSpan PollInterval =>
        IsDormant && Dormancy?.PollInterval is { } slower && slower > Options.PollInterval ? slower : Options.PollInterval;

    /// <summary>How long a short statement may take before its connection counts as silent.</summary>
    public TimeSpan Patience => TimeSpan.FromMilliseconds(Math.Clamp(Options.EffectiveLease.TotalMilliseconds / 4, 2_000, 600_000));

    public bool CanJoinScopes { get; } = first.CanJoinScopes;

    /// <summary>Why it could not work as it is set up, if that is so.</summary>
    public string? Fault { get; set; }

    /// <summary>Whether it is only where a source leads when no tenant is set, and its table has not been seen there.</summary>
    public bool MayNotExist { get; set; } = true;

    /// <summary>Whether <see cref="OutboxOptions.CreateTables"/> is still to be carried out. The next use does that.</summary>
    public bool NeedsTables => _needsTables;

    /// <summary>Opening it would create the file, and EF would then leave out the journal mode that it gives a new one.</summary>
    public bool IsMissing => !_needsTables && Address.File is { } file && !File.Exists(file);

    /// <summary>Whether an operator can expect to find a table there.</summary>
    public bool IsInUse => !IsMissing && !MayNotExist && Fault is null;

    public bool IsAt(DatabaseAddress address) => address == Address || address == OpenAddress;

    /// <summary>Has the next use create the tables, once, if a source that leads here asks for that.</summary>
    public void OnReachedBy(IOutboxSource other)
    {
        if (other.Options.CreateTables && Address.Memory is null && Layout.Tables.HasStandardTypes && !_wasAskedForTables)
        {
            _wasAskedForTables = true;
            _needsTables = true;
        }
    }

    public ValueTask<Pooling> ChoosePoolingAsync(Execution execution) =>
        IsDormant && Dormancy is { } dormancy ? ChooseAsync(dormancy, execution) : new(Pooling.AsConfigured);

    public ScopedConnection Connect(Pooling pooling = Pooling.AsConfigured)
    {
        var scoped = _storage.Connect(Tenant);
        try
        {
            if (pooling == Pooling.Off)
            {
                scoped.LeavePool();
            }

            return scoped;
        }
        catch
        {
            scoped.DisposeAsync(Execution.Synchronous).Finish();
            throw;
        }
    }

    /// <summary>Opens a connection, and says where it finds the table. It creates nothing.</summary>
    public async ValueTask<string> LocateAsync(OutboxConnection connection, Execution execution)
    {
        await connection.OpenAsync(execution).ConfigureAwait(false);
        var place = await _storage.StoreOn(connection.DbConnection).LocateAsync(execution).ConfigureAwait(false);
        return $"{DatabaseAddress.Of(connection.DbConnection)}/{place}";
    }

    /// <summary>Opens a connection of the outbox's own.</summary>
    /// <param name="connection">The connection.</param>
    /// <param name="execution">The caller's manner.</param>
    /// <param name="abandoned">Cancelled when what the store has begun must not commit any more.</param>
    public async ValueTask<IOutboxStore> OpenAsync(OutboxConnection connection, Execution execution, CancellationToken abandoned = default)
    {
        await connection.OpenAsync(execution).ConfigureAwait(false);
        OpenAddress ??= DatabaseAddress.Of(connection.DbConnection);
        var store = await _storage.SetUpAsync(connection.DbConnection, execution, abandoned).ConfigureAwait(false);
        if (_needsTables)
        {
            await store.CreateTablesAsync(execution).ConfigureAwait(false);
            _needsTables = false;
        }

        return store;
    }

    /// <summary>Works on a connection of its own, outside the caller's transactions.</summary>
    public async ValueTask<T> RunAsync<T>(Func<IOutboxStore, ValueTask<T>> work, Execution execution)
    {
        using var suppression = AmbientTransactions.Suppress();
        var scoped = Connect(await ChoosePoolingAsync(execution).ConfigureAwait(false));
        try
        {
            return await work(await OpenAsync(scoped.Connection, execution).ConfigureAwait(false)).ConfigureAwait(false);
        }
        finally
        {
            await scoped.DisposeAsync(execution).ConfigureAwait(false);
        }
    }

    /// <summary>Does the same, but does not wait for a connection that has gone silent. The work may then still take effect.</summary>
    /// <exception cref="TimeoutException">The patience is over.</exception>
    public Task<T> AskAsync<T>(Func<IOutboxStore, Execution, ValueTask<T>> work, TimeSpan patience, CancellationToken cancellationToken)
    {
        var execution = Execution.Asynchronous(cancellationToken);
        return RunAsync(store => work(store, execution), execution).AsTask().WaitAsync(patience, cancellationToken);
    }

    /// <summary>Opens a connection and closes it, which sets <see cref="OpenAddress"/> and creates the tables if they are needed.</summary>
    public async ValueTask VisitAsync(Execution execution) => await RunAsync(ValueTask.FromResult, execution).ConfigureAwait(false);

    /// <summary>Returns the store inside a transaction of the application.</summary>
    public async ValueTask<IOutboxStore> JoinAsync(LocalTransaction transaction, Execution execution)
    {
        var store = await _storage.JoinAsync(transaction, execution).ConfigureAwait(false);
        if (_needsTables)
        {
            // With one writer, another connection would wait for this one. Elsewhere DDL may commit the transaction that it is in.
            await (Layout.Dialect.HasOneWriter ? store.CreateTablesAsync(execution) : VisitAsync(execution)).ConfigureAwait(false);
        }

        return store;
    }

    /// <summary>Opens a connection inside a <c>TransactionScope</c> of the application.</summary>
    public async ValueTask<IOutboxStore> JoinAsync(AmbientTransaction transaction, OutboxConnection connection, Execution execution)
    {
        if (_needsTables)
        {
            await VisitAsync(execution).ConfigureAwait(false);
        }

        return await _storage.JoinAsync(transaction, connection, execution).ConfigureAwait(false);
    }

    /// <inheritdoc cref="IOutboxStore.TryAppendTo"/>
    public bool TryAppendTo(DbCommand command, IReadOnlyList<NewRow> rows) =>
        !_needsTables && _storage.StoreOn(command.Connection!).TryAppendTo(command, rows);

    /// <inheritdoc cref="IOutboxStore.AppendCommitTo"/>
    public void AppendCommitTo(DbCommand command, Guid fenceId) => _storage.StoreOn(command.Connection!).AppendCommitTo(command, fenceId);

    public override string ToString() => $"the outbox of {source.Name} at {(Location is null ? Address : Location.TrimEnd('/'))}";

    private static IOutboxStorage ChooseStorage(IOutboxSource source, OutboxConnection connection, Scopes scopes)
    {
        var layout = connection.Layout!;
        if (DatabaseAddress.Of(connection.DbConnection).Memory is not { } memory)
        {
            return new SqlStorage(source, new SqlOutbox(layout, source.Options, connection.CommandTimeout), scopes);
        }

        var outbox = new MemoryOutbox(memory.TablesOf(layout), source.Options, hasJournal: layout.Tables.Journal is not null);
        return new MemoryStorage(source, outbox, new MemoryConnection(connection.DbConnection, layout));
    }

    private ValueTask<Pooling> ChooseAsync(Dormancy dormancy, Execution execution) =>
        dormancy.ChooseAsync(_mayLeavePool ? pooling => LookAsync(pooling, execution) : null);

    /// <summary>Describes what a connection finds: where the table is, and whether it may be read.</summary>
    private async ValueTask<string> LookAsync(Pooling pooling, Execution execution)
    {
        var scoped = Connect(pooling);
        try
        {
            var location = await LocateAsync(scoped.Connection, execution).ConfigureAwait(false);
            try
            {
                await _storage.StoreOn(scoped.Connection.DbConnection).IsDeadAsync(Guid.Empty, execution).ConfigureAwait(false);
                return location;
            }
            catch (DbException refusal)
            {
                return $"{location}: {refusal.SqlState}";
            }
        }
        finally
        {
            await scoped.DisposeAsync(execution).ConfigureAwait(false);
        }
    }
}
