using System.Data.Common;
using Microsoft.EntityFrameworkCore;
using Microsoft.EntityFrameworkCore.Infrastructure;
using Microsoft.EntityFrameworkCore.Storage;
using Microsoft.Extensions.DependencyInjection;

namespace Phased;

/// <summary>What Phased knows of one context instance. It lives among EF's own services, and is reset with them when a pool takes the context back.</summary>
internal sealed class ContextSession(ICurrentDbContext current, IDbContextOptions options, IServiceProvider services)
    : IResettableService, IDisposable, IAsyncDisposable
{
    private WaitingEvents? _waiting;
    private EntityEvents? _entityEvents;
    private ContextChanges? _changes;
    private IServiceProvider? _scope;
    private FlowEntry? _flowEntry;
    private FlowEntry? _savingHandlers;
    private bool _wasFoundInScope;
    private bool? _isIntact;
    private AsyncLocal<LocalTransaction?>? _borrowedInFlow;

    public DbContext Context { get; } = current.Context;

    public RegisteredContext Registration { get; } = options.FindExtension<HookExtension>()!.Registration;

    public CoreServices Core => Registration.Core;

    public bool IsDisposed { get; private set; }

    /// <summary>Counts the pool's resets, so that a transaction can tell that the context is now somebody else's.</summary>
    public int Lease { get; private set; }

    public HookedStateManager Tracker => field ??= (HookedStateManager)services.GetRequiredService<Microsoft.EntityFrameworkCore.ChangeTracking.Internal.IStateManager>();

    public IRelationalConnection Connection => field ??= services.GetRequiredService<IRelationalConnection>();

    public bool IsSqlite { get; } = options.Extensions.Any(static extension => extension.GetType().Name == "SqliteOptionsExtension");

    /// <summary>The scope that built the context, or else the root provider.</summary>
    public IServiceProvider Scope => _scope ??= (ScopeBinding.Find(Context) ?? options.FindExtension<CoreOptionsExtension>()?.ApplicationServiceProvider) is { } scope
        && Core.Scopes.IsLive(scope) && Scopes.FindDisposables(scope)?.Contains(Context) != false ? scope : Core.Root;

    /// <summary>Whether a factory made the context. One that the container is known to own is left alone by the fires of other scopes.</summary>
    public bool IsFromFactory => Registration.HasFactory && !_wasFoundInScope && Scope == Core.Root && ScopeBinding.Find(Context) is null;

    /// <summary>Whether nothing else has replaced the services that Phased cannot do without.</summary>
    public bool IsIntact => _isIntact ??= HookExtension.IsIntact(services);

    /// <summary>Held while events are tied to changes, since parallel tasks may fire.</summary>
    public Lock Gate { get; } = new();

    /// <summary>What is known of the unsaved changes. They are followed from the first event on.</summary>
    public ContextChanges Changes => _changes ?? Interlocked.CompareExchange(ref _changes, new(this), null) ?? _changes;

    public ContextChanges? ChangesIfAny => _changes;

    /// <summary>Whether the application's <c>SavingChanges</c> interceptors are running.</summary>
    public bool IsIntercepting { get; set; }

    /// <summary>Whether a save has succeeded in this lease.</summary>
    public bool HasSaved { get; set; }

    /// <summary>When the context was made or first used in this lease, if flows can find it.</summary>
    public long? JoinedFlowAt => _flowEntry?.MadeAt;

    public bool IsInTransaction => Enrolment is not null;

    /// <summary>The events that wait for the next save. Made at the first one.</summary>
    public WaitingEvents Waiting => _waiting ?? Interlocked.CompareExchange(ref _waiting, new(this), null) ?? _waiting;

    public WaitingEvents? WaitingIfAny => _waiting;

    /// <summary>Null if no entity of the model raises events.</summary>
    public EntityEvents? EntityEvents => _entityEvents ??= EntityEvents.For(this);

    /// <summary>Another context's transaction, to which this one's commands go for a while.</summary>
    public LocalTransaction? Borrowed { get => (field ?? _borrowedInFlow?.Value) is { Outcome: TransactionOutcome.Pending } open ? open : null; set; }

    /// <summary>The transaction in which the context last took part.</summary>
    public Enrolment? Enrolment { get; set; }

    /// <summary>The save in progress, if it has events.</summary>
    public Save? Save { get; set; }

    /// <summary>The application's <c>SavingChanges</c> interceptors, while they wait for the entities' events to be fired first.</summary>
    public SavingCall? PostponedInterceptors { get; set; }

    /// <summary>Gets the next command of a save, once, before it is sent.</summary>
    public Action<DbCommand>? NextCommand { get; set; }

    /// <summary>Returns null if Phased is not hooked into the context.</summary>
    public static ContextSession? Find(DbContext context)
    {
        // Parallel fires may be the first to use a context, and EF refuses to set one up on two threads.
        lock (context)
        {
            var services = context.GetInfrastructure();
            return services.GetService<ContextSession>() is { } session && session.IsIntact ? session : null;
        }
    }

    public static ContextSession Of(DbContext context) => Find(context) ?? throw new InvalidOperationException(NotHooked(context));

    /// <summary>The session of what a <see cref="FireOrigin"/> names.</summary>
    public static ContextSession Named(object context) => ((NamedContext)context).Session;

    public static string NotHooked(DbContext context)
    {
        var name = TypeNames.Of(context.GetType());
        return $"Phased is not hooked into this {name}, and cannot see its transactions. Call AddPersistence<{name}>() and register the context with " +
               $"AddDbContext, AddDbContextPool or a factory form. Its constructor must take the container's DbContextOptions<{name}>, and these must " +
               "choose a relational provider and neither call UseInternalServiceProvider nor replace EF's transaction factory or state manager.";
    }

    /// <summary>The transaction that is open or enlisted on the context.</summary>
    public EventTransaction? FindOpen() => IsDisposed ? null : Connection.CurrentTransaction switch
    {
        null => Borrowed ?? (EventTransaction?)((Connection as ITransactionEnlistmentManager)?.EnlistedTransaction is { } enlisted ? Core.Ambient.For(enlisted) : null),
        WatchedTransaction watched => watched.Events,
        _ => null,
    };

    /// <summary>The transaction in which a command of the context would run now.</summary>
    public EventTransaction? FindTransaction() => FindOpen() ?? (AmbientTransactions.Peek() is { } ambient ? Core.Ambient.For(ambient) : null);

    /// <summary>Sets <see cref="Borrowed"/> for this async flow alone, because others of the scope may work in other transactions.</summary>
    public void BorrowInFlow(LocalTransaction transaction) => LazyInitializer.EnsureInitialized(ref _borrowedInFlow, static () => new()).Value = transaction;

    /// <summary>Throws if a write in the ambient transaction would be stored however that ends.</summary>
    public void RefuseIfNotEnlisting()
    {
        if (!IsSqlite && Connection is ITransactionEnlistmentManager { CurrentAmbientTransaction: null, EnlistedTransaction: null })
        {
            throw new InvalidOperationException(
                $"{Registration.Name} cannot write in this TransactionScope: its connection does not enlist, so a rollback would leave the data " +
                "and fail its events. Turn enlistment on in the connection string, or write in a scope with TransactionScopeOption.Suppress.");
        }
    }

    /// <summary>Puts the change tracker in order after a failure, and returns false if that throws: the events must still hear their outcome.</summary>
    public bool TryTidy(Func<bool> tidy)
    {
        try
        {
            return !IsDisposed && tidy();
        }
        catch (Exception exception)
        {
            Core.Log.NotDiscarded(Registration.Name, exception);
            return false;
        }
    }

    public bool HasDatabaseOf(ContextSession other) => Registration == other.Registration && Connection.ConnectionString == other.Connection.ConnectionString;

    public ValueTask<int> SaveChangesAsync(Execution execution) =>
        execution.IsAsynchronous ? new(Context.SaveChangesAsync(execution.CancellationToken)) : new(Context.SaveChanges());

    /// <summary>The current async flow works with the context, so its fires may be about it.</summary>
    public void OnUsed()
    {
        if (!IsDisposed && Registration.IsFoundInFlows)
        {
            FlowContexts.Add(_flowEntry ??= FlowContexts.Attach(this));
        }
    }

    /// <summary>The flow that loads an entity may be one that ends with the query, so only the entry of the factory's caller is of use.</summary>
    public void OnLoaded()
    {
        if (Registration.IsFoundInFlows)
        {
            _flowEntry ??= FlowContexts.Attach(this);
        }
    }

    /// <summary>The application's <c>SavingChanges</c> handlers are about to run, and their fires join the save.</summary>
    public void BeginSavingHandlers()
    {
        EndSavingHandlers();
        _savingHandlers = FlowContexts.EnterSave(this);
    }

    public void EndSavingHandlers()
    {
        _savingHandlers?.Dispose();
        _savingHandlers = null;
    }

    public void OnFoundInScope() => _wasFoundInScope = true;

    /// <summary>The change tracker is about to forget its entities.</summary>
    public void OnClearing()
    {
        lock (Gate)
        {
            _waiting?.OnClearing();
            _changes?.OnCleared();
        }

        _entityEvents?.OnClearing();
    }

    public void ResetState() => EndAsync(Execution.Synchronous).Finish();

    public Task ResetStateAsync(CancellationToken cancellationToken = default) => EndAsync(Execution.Asynchronous(CancellationToken.None)).AsTask();

    public void Dispose() => DisposeAsync(Execution.Synchronous).Finish();

    public ValueTask DisposeAsync() => DisposeAsync(Execution.Asynchronous());

    private ValueTask DisposeAsync(Execution execution)
    {
        var ending = EndAsync(execution);
        IsDisposed = true;
        return ending;
    }

    private ValueTask EndAsync(Execution execution)
    {
        var waiting = _waiting;
        var open = waiting is { IsEmpty: false } ? FindOpen() : null;
        (_waiting, _entityEvents, _scope, Borrowed, Enrolment, PostponedInterceptors, NextCommand) = (null, null, null, null, null, null, null);
        (_changes, _borrowedInFlow) = (null, null);
        _wasFoundInScope = false;
        HasSaved = false;
        EndSavingHandlers();
        _flowEntry?.Dispose();
        _flowEntry = null;
        Lease++;
        ScopeBinding.Forget(Context);
        return waiting?.AbandonAsync(open, execution) ?? ValueTask.CompletedTask;
    }
}
