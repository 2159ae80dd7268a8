using Logged = Phased.Injection.Tests.InterceptorTests.LoggedAttribute;
using Part = Phased.Injection.Tests.LifecycleTests.Part;

namespace Phased.Injection.Tests;

public sealed class ObserverTests : BeanTest
{
    public interface IListener
    {
        void Hear(Rung rung);
    }

    [Fact]
    public void Fire_AtAScopedBean_RunsOnTheInjectedInstance() => InScope<IServiceProvider>(scope =>
    {
        scope.GetRequiredService<IEvent<Counted>>().Fire(new());

        Assert.Equal(1, scope.GetRequiredService<RequestTally>().Count);
        Assert.Equal(1, scope.GetRequiredService<ApplicationTally>().Count);
    });

    [Fact]
    public void Fire_AtADependentBean_EndsItAndItsDependentParametersAfterTheCall() => InScope<IEvent<Touched>>(touched =>
    {
        touched.Fire(new());

        Wrote("part ready", "touched by Cash", "part ends", "part disposed", "visitor disposed");
    });

    [Fact]
    public void Fire_AtAnInactiveScopeOrADisabledBean_SkipsThem()
    {
        Get<IEvent<Paid>>().Fire(new());

        Wrote("paid");
    }

    [Fact]
    public void Fire_AtAConditionalObserver_CallsOnlyAnInstanceThatExists() => InScope<IServiceProvider>(scope =>
    {
        scope.GetRequiredService<IEvent<Changed>>().Fire(new());
        Wrote();

        scope.GetRequiredService<Cache>();
        scope.GetRequiredService<IEvent<Changed>>().Fire(new());
        Wrote("cleared");
    });

    [Fact]
    public async Task Fire_AtInterceptedObservers_PassesEachInterceptorOnce()
    {
        await Get<IEvent<Audited>>().FireAsync(new());

        Wrote(
            "Auditor.Hidden(Audited { }, Phased.Injection.Tests.Journal)", "hidden", "= ",
            "Auditor.Overridable(Audited { })", "overridable", "= ",
            "Auditor.Whatever(Audited { })", "generic", "= ");
    }

    [Fact]
    public void Fire_AtADecoratedObserver_PassesTheDecorator()
    {
        Get<IEvent<Rung>>().Fire(new());

        Wrote("echo", "heard");
    }

    [Fact]
    public async Task Fire_AtABackgroundObserver_GivesItARequestOfItsOwn()
    {
        await Get<IEvent<Queued>>().FireAndWaitAsync(new());

        Wrote("visit starts", "visit ends");
    }

    protected override void Configure(IServiceCollection services) => services.AddBeans(o => o.ObserverFilter = observer => observer.DeclaringType != typeof(ScopeTests.Watcher));

    public sealed record Counted;

    public sealed record Touched;

    public sealed record Paid;

    public sealed record Changed;

    public record Audited;

    public sealed record Rung;

    public sealed record Queued;

    [RequestScoped]
    public sealed class RequestTally
    {
        public int Count { get; private set; }

        public void On([Observes] Counted e) => Count++;
    }

    [ApplicationScoped]
    public sealed class ApplicationTally
    {
        public int Count { get; private set; }

        public void On([Observes] Counted e) => Count++;
    }

    [Dependent]
    public sealed class Visitor(Journal journal) : IDisposable
    {
        public void On([Observes] Touched e, Part part, [Tag("shop"), Tag("cash")] ResolutionTests.IPayment payment) => journal.Write($"touched by {payment.GetType().Name}");

        public void Dispose() => journal.Write("visitor disposed");
    }

    [Alternative]
    public sealed class Unselected
    {
        public void On([Observes] Paid e) => throw new InvalidOperationException("It is disabled.");
    }

    [SessionScoped]
    public sealed class Receipts
    {
        public static void On([Observes] Paid e, Journal journal) => journal.Write("paid");
    }

    [RequestScoped]
    public sealed class Cache(Journal journal)
    {
        public void On([Observes(IfExists = true)] Changed e) => journal.Write("cleared");
    }

    [ApplicationScoped, Logged]
    public class Auditor(Journal journal)
    {
        public virtual Task Overridable([Observes] Audited e)
        {
            journal.Write("overridable");
            return Task.CompletedTask;
        }

        public void Whatever<T>([Observes] T e)
            where T : Audited => journal.Write("generic");

        private void Hidden([Observes] Audited e, Journal other) => other.Write("hidden");
    }

    [Dependent]
    public sealed class Listener(Journal journal) : IListener
    {
        public void Hear([Observes] Rung rung) => journal.Write("heard");
    }

    [Decorator(Priority = 1)]
    public sealed class Echo([Delegate] IListener inner, Journal journal) : IListener
    {
        public void Hear(Rung rung)
        {
            journal.Write("echo");
            inner.Hear(rung);
        }
    }

    [ApplicationScoped]
    public sealed class Worker(ScopeTests.IVisit visit)
    {
        public void On([ObservesAsync] Queued e) => _ = visit.Id;
    }
}
