using System.Collections.Concurrent;
using System.Transactions;
using Phased.Extensibility;

namespace Phased.Tests.Firing;

/// <summary>A relay is told the cause of each <see cref="Effect"/>, as a broker would be.</summary>
public sealed class CausationTests : IAsyncDisposable
{
    private readonly TestApp _app = TestApp.Build<CausationTests>(services => services.AddEvents().AddRelays<Causes>());

    public static TheoryData<string> Ways => [.. Steps.Keys];

    /// <summary>An event for each way in which an observer is called. None of the observers needs an envelope, unless it is wrapped.</summary>
    private static Dictionary<string, Func<Action, object>> Steps { get; } = new()
    {
        ["direct"] = work => new Direct(work),
        ["direct, after an observer that awaits"] = work => new Resumed(work),
        ["inline, beside a later phase"] = work => new Inline(work),
        ["before completion"] = work => new Before(work),
        ["after success"] = work => new After(work),
        ["only queued"] = work => new Queued(work),
        ["background, after an await"] = work => new Awaited(work),
        ["transactional"] = work => new Wrapped(work),
        ["report of an after-phase's failure"] = work => new FailsAfter(work),
        ["report of a background failure"] = work => new FailsQueued(work),
    };

    public ValueTask DisposeAsync() => _app.DisposeAsync();

    [Theory]
    [MemberData(nameof(Ways))]
    public async Task Fire_InAnObserverOfAnEventThatLeavesNoTrace_HasThatEventsCause(string way)
    {
        var root = new Root(() => Fire(Steps[way](() => Fire(new Effect("effect")))));

        Fire(root);
        Fire(new Effect("later"));

        Assert.Equal(root.Id, await CauseOfAsync("effect"));
        Assert.Null(await CauseOfAsync("later"));
    }

    [Theory]
    [MemberData(nameof(Ways))]
    public async Task FireAsync_InAnObserverOfAnEventThatLeavesNoTrace_HasThatEventsCause(string way)
    {
        var root = new AsyncRoot(() => _app.Event<object>().FireAsync(Steps[way](() => Fire(new Effect("effect")))));

        await _app.Event<AsyncRoot>().FireAsync(root);
        Fire(new Effect("later"));

        Assert.Equal(root.Id, await CauseOfAsync("effect"));
        Assert.Null(await CauseOfAsync("later"));
    }

    [Theory]
    [MemberData(nameof(Ways))]
    public async Task Fire_InAnObserverOfAnEventWithoutACause_DoesNotGetTheCauseOfTheCallBefore(string way)
    {
        var root = new Root(() => Fire(Steps[way](() => Fire(new Effect("first")))));
        Fire(root);
        Assert.Equal(root.Id, await CauseOfAsync("first"));

        Fire(Steps[way](() => Fire(new Effect("second"))));

        var cause = await CauseOfAsync("second");
        Assert.NotEqual(root.Id, cause);
        Assert.Equal(way == "transactional", cause is not null);
    }

    [Fact]
    public async Task Fire_InAPhaseThatAnotherEventsObserverSetsOff_DoesNotGetThatEventAsItsCause()
    {
        using var transaction = new CommittableTransaction();
        using (var scope = new TransactionScope(transaction))
        {
            Fire(new Before(() => Fire(new Effect("before"))));
            Fire(new After(() => Fire(new Effect("after"))));
            scope.Complete();
        }

        var root = new Root(() =>
        {
            transaction.Commit();
            Fire(new Effect("committer"));
        });
        Fire(root);

        Assert.Null(await CauseOfAsync("before"));
        Assert.Null(await CauseOfAsync("after"));
        Assert.Equal(root.Id, await CauseOfAsync("committer"));
    }

    [Theory]
    [InlineData("inline, beside a later phase")]
    [InlineData("after success")]
    [InlineData("only queued")]
    public async Task Fire_InATaskThatAnObserverLeftRunning_HasNoCause(string way)
    {
        var callHasEnded = new TaskCompletionSource();
        async Task FireLaterAsync()
        {
            await callHasEnded.Task;
            _app.Event<Effect>().Standalone().Fire(new Effect("left behind"));
        }

        Fire(new Root(() => Fire(Steps[way](() => _ = FireLaterAsync()))));
        await _app.Event<Queued>().FireAndWaitAsync(new Queued(() => { })).WithDeadline();
        callHasEnded.SetResult();

        Assert.Null(await CauseOfAsync("left behind"));
    }

    [Fact]
    public async Task FireReceived_WithACauseOfItsOwn_IsItselfTheCause()
    {
        var id = Guid.NewGuid();
        await using var scope = _app.Scope();

        await scope.Get<IEventDispatcher>().FireReceivedAsync(
            new Queued(() => Fire(new Effect("effect"))), new() { Id = id, CausedBy = Guid.NewGuid() }, attempt: 1, scope.ServiceProvider, CancellationToken.None);

        Assert.Equal(id, await CauseOfAsync("effect"));
    }

    private void Fire(object payload) => _app.Event<object>().Fire(payload);

    private Task<Guid?> CauseOfAsync(string effect) => _app.Services.GetRequiredService<Causes>().Of(effect).Task.WithDeadline(effect);

    public sealed record Effect(string Name);

    public sealed record Root(Action Work)
    {
        public Guid Id { get; set; }
    }

    public sealed record AsyncRoot(Func<ValueTask> Work)
    {
        public Guid Id { get; set; }
    }

    public sealed record Direct(Action Work);

    public sealed record Resumed(Action Work);

    public sealed record Inline(Action Work);

    public sealed record Before(Action Work);

    public sealed record After(Action Work);

    public sealed record Queued(Action Work);

    public sealed record Awaited(Action Work);

    public sealed record Wrapped(Action Work);

    public abstract record Fails(Action OnReport);

    public sealed record FailsAfter(Action OnReport) : Fails(OnReport);

    public sealed record FailsQueued(Action OnReport) : Fails(OnReport);

    public static class Observers
    {
        public static void On([Observes] Root e, EventMetadata metadata)
        {
            e.Id = metadata.Id;
            e.Work();
        }

        public static async Task On([Observes] AsyncRoot e, EventMetadata metadata)
        {
            e.Id = metadata.Id;
            await Task.Yield();
            await e.Work();
        }

        public static void On([Observes] Direct e) => e.Work();

        public static async Task First([Observes] Resumed e) => await Task.Yield();

        public static void Second([Observes] Resumed e) => e.Work();

        public static void On([Observes] Inline e) => e.Work();

        public static void Later([Observes(During = TransactionPhase.AfterSuccess)] Inline e)
        {
        }

        public static void On([Observes(During = TransactionPhase.BeforeCompletion)] Before e) => e.Work();

        public static void On([Observes(During = TransactionPhase.AfterSuccess)] After e) => e.Work();

        public static void On([ObservesAsync] Queued e) => e.Work();

        public static async Task On([ObservesAsync] Awaited e)
        {
            await Task.Yield();
            e.Work();
        }

        [Transactional]
        public static void On([ObservesAsync] Wrapped e) => e.Work();

        public static void On([Observes(During = TransactionPhase.AfterSuccess)] FailsAfter e) => throw new FormatException();

        public static void On([ObservesAsync] FailsQueued e) => throw new FormatException();

        public static void On([ObservesAsync] ObserverFailed report) => (report.Payload as Fails)?.OnReport();
    }

    public sealed class Causes : IEventRelay, IRelaySource
    {
        private readonly ConcurrentDictionary<string, TaskCompletionSource<Guid?>> _byEffect = new();

        public RelaySettings Settings { get; } = new() { Name = "causes", ShownAs = typeof(Causes), EventTypes = new HashSet<Type> { typeof(Effect) } };

        public IEnumerable<IEventRelay> Relays => [this];

        public TaskCompletionSource<Guid?> Of(string effect) =>
            _byEffect.GetOrAdd(effect, _ => new(TaskCreationOptions.RunContinuationsAsynchronously));

        public ValueTask PublishAsync(RelayedEvent relayed, CancellationToken cancellationToken)
        {
            Of(((Effect)relayed.Payload).Name).SetResult(relayed.Envelope.CausedBy);
            return ValueTask.CompletedTask;
        }

        public void NoteOwnEvent(Guid id) => throw new NotSupportedException("No type is echoed.");
    }
}
