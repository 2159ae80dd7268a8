using System.Collections.Concurrent;
using System.Data.Common;
using Microsoft.EntityFrameworkCore.Diagnostics;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.EntityFrameworkCore.Update;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.DependencyInjection.Extensions;

namespace Phased;

/// <summary>
/// A context's use of a SQLite connection in memory that it was given, and that other contexts have too. Such a connection is not
/// thread-safe, so the context takes a turn for each command, save and transaction.
/// </summary>
internal sealed class SharedSqliteConnection(HookedContext context, DbConnection shared)
    : IMemoryDatabase, IDbCommandInterceptor, IDbTransactionInterceptor, IDisposable
{
    private readonly ConnectionTurns _turns = ConnectionTurns.Of(shared);
    private IDisposable? _forTransaction;

    /// <summary>Null until EF has built it. The context cannot have been given another connection before that.</summary>
    private IRelationalConnection? _efConnection;

    public DbConnection Connection => shared;

    public bool IsInUse => (_efConnection is null || _efConnection.DbConnection == shared) && IsInMemory(shared);

    /// <summary>They end with the context at the latest.</summary>
    private OpenCommands Commands => context.GetState(static _ => new OpenCommands());

    /// <param name="services">EF's own services, which contexts on files have too.</param>
    /// <param name="connections">The provider's registration of its <see cref="IRelationalConnection"/>.</param>
    public static void AddTo(IServiceCollection services, ServiceDescriptor connections)
    {
        services.AddScoped<IMemoryDatabase>(scope => Create(scope)!);
        services.AddScoped(scope => scope.GetService<IMemoryDatabase>() as IInterceptor ?? NoInterceptor.Instance);
        services.Replace(ServiceDescriptor.Scoped(scope =>
        {
            IRelationalConnection Build() => (IRelationalConnection)WrappedService.Build(connections, scope);
            return scope.GetService<IMemoryDatabase>() is SharedSqliteConnection memory ? memory.BuildInTurn(Build) : Build();
        }));
    }

    public async ValueTask<int> WriteAsync(IList<IUpdateEntry> entries, IDatabase provider, Execution execution)
    {
        using var turn = IsInUse ? await TakeTurnAsync(execution).ConfigureAwait(false) : null;
        return await provider.SaveAsync(entries, execution).ConfigureAwait(false);
    }

    public void OnBegun(EventTransaction transaction)
    {
        if (Interlocked.Exchange(ref _forTransaction, null) is { } turn)
        {
            transaction.GetOrEnlist(static (_, turn) => new TransactionTurn(turn), turn);
        }
    }

    /// <summary>The connection keeps a list of its commands, so the turn lasts from a command's creation to its disposal.</summary>
    public InterceptionResult<DbCommand> CommandCreating(CommandCorrelatedEventData eventData, InterceptionResult<DbCommand> result)
    {
        if (!NeedsTurn(eventData.Connection))
        {
            return result;
        }

        var turn = TakeTurnAsync(Execution.Synchronous).Finish();
        var command = shared.CreateCommand();
        Commands.Add(command, turn);
        return InterceptionResult<DbCommand>.SuppressWithResult(command);
    }

    public InterceptionResult<DbTransaction> TransactionStarting(
        DbConnection connection, TransactionStartingEventData eventData, InterceptionResult<DbTransaction> result) =>
        BeginAsync(connection, eventData, result, Execution.Synchronous).Finish();

    public ValueTask<InterceptionResult<DbTransaction>> TransactionStartingAsync(
        DbConnection connection,
        TransactionStartingEventData eventData,
        InterceptionResult<DbTransaction> result,
        CancellationToken cancellationToken = default) =>
        BeginAsync(connection, eventData, result, Execution.Asynchronous(cancellationToken));

    /// <summary>A later interceptor may have thrown between the begin of a transaction and <see cref="OnBegun"/>.</summary>
    public void Dispose() => Interlocked.Exchange(ref _forTransaction, null)?.Dispose();

    /// <summary>Null unless the context was given such a connection.</summary>
    private static SharedSqliteConnection? Create(IServiceProvider scope) =>
        RelationalOptionsExtension.Extract(scope.GetRequiredService<IDbContextOptions>()).Connection is { } given && IsInMemory(given)
            ? new(scope.GetRequiredService<HookedContext>(), given)
            : null;

    private static bool IsInMemory(DbConnection connection) =>
        connection.ConnectionString.Length > 0 && DatabaseBehavior.Sqlite.FileOf(connection) is null;

    private bool NeedsTurn(DbConnection connection) => connection == shared && IsInMemory(shared);

    /// <summary>EF registers its SQL functions on the connection as it builds its own around it.</summary>
    private IRelationalConnection BuildInTurn(Func<IRelationalConnection> build)
    {
        using var turn = TakeTurnAsync(Execution.Synchronous).Finish();
        return _efConnection = build();
    }

    private ValueTask<IDisposable> TakeTurnAsync(Execution execution) => _turns.TakeAsync(context, execution);

    /// <summary>Begins the transaction in EF's place, since no interceptor hears of a begin that fails.</summary>
    private async ValueTask<InterceptionResult<DbTransaction>> BeginAsync(
        DbConnection connection, TransactionStartingEventData eventData, InterceptionResult<DbTransaction> result, Execution execution)
    {
        // A transaction that EF begins for a plain save is within the turn of that save.
        if (!NeedsTurn(connection) || context.Saves.IsSavingPlainly)
        {
            return result;
        }

        var turn = await TakeTurnAsync(execution).ConfigureAwait(false);
        try
        {
            var transaction = shared.BeginTransaction(eventData.IsolationLevel);
            _forTransaction = turn;
            return InterceptionResult<DbTransaction>.SuppressWithResult(transaction);
        }
        catch
        {
            turn.Dispose();
            throw;
        }
    }

    private sealed class TransactionTurn(IDisposable turn) : ITransactionParticipant
    {
        public void OnNotifying() => turn.Dispose();
    }

    private sealed class OpenCommands : IDisposable
    {
        private readonly ConcurrentDictionary<DbCommand, IDisposable> _turns = new();

        public void Add(DbCommand command, IDisposable turn)
        {
            _turns[command] = turn;
            command.Disposed += (_, _) => End(command);
        }

        public void Dispose() => _turns.Keys.ToList().ForEach(End);

        private void End(DbCommand command)
        {
            if (_turns.TryRemove(command, out var turn))
            {
                turn.Dispose();
            }
        }
    }

    /// <summary>It has none of the interfaces that EF calls.</summary>
    private sealed class NoInterceptor : IInterceptor
    {
        public static IInterceptor Instance { get; } = new NoInterceptor();
    }
}
