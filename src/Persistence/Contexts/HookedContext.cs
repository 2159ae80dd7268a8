using System.Data.Common;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>
/// One context instance that Phased is hooked into: where it came from, and which transaction its connection is in. It is
/// one of EF's own services. Each higher layer keeps what it knows in a state of its own, which ends when a pool takes the
/// context back.
/// </summary>
/// <param name="registration">The registration of its class.</param>
/// <param name="services">EF's services for this instance.</param>
/// <param name="optionsScope">See <see cref="OptionsScope"/>.</param>
/// <param name="findFault">See <see cref="FindFault"/>.</param>
internal sealed class HookedContext(
    RegisteredContext registration, IServiceProvider services, IServiceProvider? optionsScope, Func<HookedContext, string?> findFault)
    : IResettableService, IDisposable, IAsyncDisposable
{
    private object[] _states = [];
    private IDbContextTransactionManager? _transactions;
    private IMemoryDatabase? _memory;
    private bool _hasLookedForMemory;
    private IServiceProvider? _scope;
    private bool _wasFoundInScope;
    private bool? _isIntact;
    private AsyncLocal<LocalTransaction?>? _borrowedInFlow;

    public DbContext Db { get; } = services.GetRequiredService<ICurrentDbContext>().Context;

    /// <summary>EF's own services for this instance, which are not the application's.</summary>
    public IServiceProvider EfServices => services;

    public RegisteredContext Registration => registration;

    public ContextRegistry Registry => registration.Registry;

    public CoreServices Core => registration.Core;

    public string Name => registration.Name;

    public bool IsIntact => _isIntact ??= FindFault() is null;

    public bool IsDisposed { get; private set; }

    /// <summary>Goes up when the context is disposed or pooled, so that a transaction can tell that it is now somebody else's.</summary>
    public int ResetCount { get; private set; }

    /// <summary>Held while events are tied to changes, since parallel tasks may fire.</summary>
    public Lock Gate { get; } = new();

    public IChangeTracking Tracker => field ??= services.GetRequiredService<IChangeTracking>();

    public IDbContextTransactionManager Transactions =>
        _transactions ??= services.GetService<IRelationalConnection>() ?? services.GetRequiredService<IDbContextTransactionManager>();

    /// <summary>Only for a context whose provider is relational.</summary>
    public IRelationalConnection Connection => (IRelationalConnection)Transactions;

    public DbConnection DbConnection =>
        Transactions is IRelationalConnection relational ? relational.DbConnection : MemoryDatabase!.Connection;

    /// <summary>Null unless the database lives in one connection object.</summary>
    public IMemoryDatabase? MemoryDatabase
    {
        get
        {
            if (!Volatile.Read(ref _hasLookedForMemory))
            {
                _memory = services.GetService<IMemoryDatabase>();
                Volatile.Write(ref _hasLookedForMemory, true);
            }

            return _memory is { IsInUse: true } ? _memory : null;
        }
    }

    /// <summary>The scope that built the context, or else the root provider.</summary>
    public IServiceProvider Scope => _scope ??= FindScope() ?? Core.Scopes.Root;

    /// <summary>The services that built the context's options: those of a scope, unless the options are shared.</summary>
    public IServiceProvider? OptionsScope => optionsScope;

    /// <summary>
    /// Whether a factory made the context. One that a scope is known to own is left alone by the fires of other scopes.
    /// </summary>
    public bool IsFromFactory =>
        registration.HasFactory && !_wasFoundInScope && Scope == Core.Scopes.Root && ScopeContexts.FindBuilder(Db) is null;

    /// <summary>What stands for the context in the transaction that it has last taken part in, until that has ended.</summary>
    public ITransactionParticipant? Participant { get; set; }

    public bool IsInTransaction => Participant is not null;

    /// <summary>Another context's transaction, to which this one's commands go for a while.</summary>
    public LocalTransaction? Borrowed
    {
        get => (field ?? _borrowedInFlow?.Value) is { Outcome: TransactionOutcome.Pending } open ? open : null;
        set;
    }

    /// <summary>Returns null if Phased is not hooked into the context.</summary>
    public static HookedContext? Find(DbContext db)
    {
        // Parallel fires may be the first to use a context, and EF refuses to set one up on two threads.
        lock (db)
        {
            return db.GetInfrastructure().GetService<HookedContext>() is { IsIntact: true } context ? context : null;
        }
    }

    /// <param name="db">The context.</param>
    /// <param name="registry">That of the application which asks, for the message.</param>
    public static HookedContext Of(DbContext db, ContextRegistry? registry) =>
        Find(db) ?? throw new InvalidOperationException(HookFaults.Explain(db, registry));

    /// <summary>The context that a <see cref="FireOrigin.Resource"/> stands for.</summary>
    public static HookedContext Named(object resource) => ((ContextReference)resource).Context;

    /// <summary>Says which service that Phased cannot do without has been replaced, if one has.</summary>
    public string? FindFault() => findFault(this);

    /// <summary>Returns null if nothing has needed that state yet.</summary>
    public T? FindState<T>()
        where T : class
    {
        foreach (var state in _states)
        {
            if (state is T found)
            {
                return found;
            }
        }

        return null;
    }

    /// <summary>Returns a layer's state, which is made at its first use.</summary>
    public T GetState<T>(Func<HookedContext, T> create)
        where T : class
    {
        while (true)
        {
            var states = Volatile.Read(ref _states);
            if (FindState<T>() is { } found)
            {
                return found;
            }

            Interlocked.CompareExchange(ref _states, [.. states, create(this)], states);
        }
    }

    /// <summary>The transaction that is open, borrowed or enlisted on the context.</summary>
    public EventTransaction? FindOpen()
    {
        if (IsDisposed)
        {
            return null;
        }

        if (Transactions.CurrentTransaction is { } current)
        {
            return (current as IWatchedTransaction)?.Events;
        }

        if (Borrowed is { } borrowed)
        {
            return borrowed;
        }

        return Transactions is ITransactionEnlistmentManager { EnlistedTransaction: { } enlisted }
            ? Core.Ambient.For(enlisted)
            : null;
    }

    /// <summary>The same, while the context is being disposed and EF gives no more services. One that was never used has none.</summary>
    public EventTransaction? FindOpenAtEnd() => _transactions is null ? Borrowed : FindOpen();

    /// <summary>The transaction in which a command of the context would run now.</summary>
    public EventTransaction? FindTransaction() =>
        FindOpen() ?? (AmbientTransactions.Peek() is { } ambient ? Core.Ambient.For(ambient) : null);

    /// <summary>
    /// Sets <see cref="Borrowed"/> for this async flow alone, because others of the scope may work in other transactions.
    /// </summary>
    public void BorrowInFlow(LocalTransaction transaction) =>
        LazyInitializer.EnsureInitialized(ref _borrowedInFlow, static () => new()).Value = transaction;

    public bool HasDatabaseOf(HookedContext other) => registration == other.Registration
        && (Transactions is IRelationalConnection own && other.Transactions is IRelationalConnection others
            ? own.ConnectionString == others.ConnectionString
            : DbConnection == other.DbConnection);

    public void OnFoundInScope() => _wasFoundInScope = true;

    public void ResetState() => EndAsync(Execution.Synchronous).Finish();

    public Task ResetStateAsync(CancellationToken cancellationToken = default) =>
        EndAsync(Execution.Asynchronous(CancellationToken.None)).AsTask();

    public void Dispose() => DisposeAsync(Execution.Synchronous).Finish();

    public ValueTask DisposeAsync() => DisposeAsync(Execution.Asynchronous());

    private IServiceProvider? FindScope()
    {
        var scope = ScopeContexts.FindBuilder(Db) ?? OptionsScope;
        return scope is not null && ScopeContexts.Of(Registry, scope)?.MayOwn(this) == true ? scope : null;
    }

    private ValueTask DisposeAsync(Execution execution)
    {
        var ending = EndAsync(execution);
        IsDisposed = true;
        return ending;
    }

    private async ValueTask EndAsync(Execution execution)
    {
        var states = Interlocked.Exchange(ref _states, []);
        _scope = null;
        _wasFoundInScope = false;
        Participant = null;
        ResetCount++;
        ScopeContexts.ForgetBuilder(Db);
        foreach (var state in states)
        {
            (state as IDisposable)?.Dispose();
        }

        try
        {
            foreach (var state in states.OfType<IEndsWithContext>())
            {
                await state.EndAsync(execution).ConfigureAwait(false);
            }
        }
        finally
        {
            // Last, because events that never got their save end with the transaction that the context has borrowed.
            Borrowed = null;
            _borrowedInFlow = null;
        }
    }
}
