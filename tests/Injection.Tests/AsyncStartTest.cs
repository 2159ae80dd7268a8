using Microsoft.Extensions.Logging;
using Phased.Tests.Support;

namespace Phased.Injection.Tests;

/// <summary>Beans whose <c>[PostConstruct]</c> really waits, and does what a test tells it to.</summary>
public abstract class AsyncStartTest : BeanTest
{
    public interface IWarm
    {
        /// <summary>Null until the callback has ended.</summary>
        object? Identity { get; }
    }

    public interface IProxied : IWarm;

    protected Script Callback { get; } = new();

    protected LogCollector Logs { get; } = new();

    protected override void Configure(IServiceCollection services) =>
        services.AddScoped<Ordinary>().AddScoped<OuterService>().AddScoped<SeekerService>().AddScoped(typeof(Writer<>))
            .AddKeyedScoped<Ordinary>("key").AddSingleton(Callback)
            .AddLogging(logging => logging.AddProvider(Logs)).AddBeans();

    protected static Task<T> OnThread<T>(Func<T> work) =>
        Task.Factory.StartNew(work, default, TaskCreationOptions.LongRunning, TaskScheduler.Default).WithDeadline();

    public sealed class Script
    {
        private readonly TaskCompletionSource _open = new(TaskCreationOptions.RunContinuationsAsynchronously);
        private int _waiting;

        public int Waiting => Volatile.Read(ref _waiting);

        public Action? BeforeWait { get; set; }

        public Func<IServiceProvider, object?>? AfterWait { get; set; }

        public void Open() => _open.SetResult();

        public async Task RunAsync(IServiceProvider? scope)
        {
            BeforeWait?.Invoke();
            Interlocked.Increment(ref _waiting);
            await _open.Task.ConfigureAwait(ConfigureAwaitOptions.ForceYielding);
            AfterWait?.Invoke(scope ?? new ServiceCollection().BuildServiceProvider());
        }
    }

    /// <summary>The script is optional, because other tests validate these beans too.</summary>
    public class Warm(Journal journal, Script? script, IServiceProvider? scope) : IWarm
    {
        public object? Identity { get; private set; }

        protected Journal Journal => journal;

        [PostConstruct]
        private async Task StartAsync()
        {
            journal.Write("starting");
            await script!.RunAsync(scope);
            Identity = this;
        }
    }

    [RequestScoped]
    public sealed class OfRequest(Journal journal, IServiceProvider scope, Script? script = null) : Warm(journal, script, scope);

    [RequestScoped]
    public sealed class LookedUp(Journal journal, IServiceProvider scope, Script? script = null) : Warm(journal, script, scope);

    [RequestScoped]
    public sealed class Proxied(Journal journal, IServiceProvider scope, Script? script = null) : Warm(journal, script, scope), IProxied;

    [RequestScoped]
    public sealed class Closing(Journal journal, IServiceProvider scope, Script? script = null) : Warm(journal, script, scope), IDisposable
    {
        public void Dispose() => Journal.Write("disposed");
    }

    [ApplicationScoped]
    public sealed class OfApplication(Journal journal, Script? script = null) : Warm(journal, script, scope: null);

    [Dependent]
    public sealed class Part(Journal journal, IServiceProvider scope, Script? script = null) : Warm(journal, script, scope);

    [ApplicationScoped]
    public sealed class Holder(IProxied proxied)
    {
        public IProxied Proxied => proxied;
    }

    [RequestScoped]
    public sealed class OuterBean(OfRequest inner)
    {
        public OfRequest Inner => inner;
    }

    [RequestScoped]
    public sealed class Whole(Part part)
    {
        public Part Part => part;
    }

    [RequestScoped]
    public sealed class Seeker(IInstance<Ordinary> services, IInstance<Line> beans, Script? script = null)
    {
        public Ordinary? Found { get; private set; }

        [PostConstruct]
        private async Task StartAsync()
        {
            await script!.RunAsync(scope: null);
            beans.Get();
            Found = services.Get();
        }
    }

    [RequestScoped]
    public sealed class Line(Journal journal) : LineBase(journal);

    [RequestScoped]
    public sealed class LineWithProvider(Journal journal, IServiceProvider scope) : LineBase(journal);

    [RequestScoped]
    public sealed class LineWithLookup(Journal journal, IInstance<Ordinary> services) : LineBase(journal);

    [System.Diagnostics.CodeAnalysis.SuppressMessage("Design", "CA1063", Justification = "It holds nothing.")]
    public class LineBase(Journal journal) : IDisposable
    {
        public void Flush() => journal.Write("flushed");

        public void Dispose() => journal.Write("closed");

        [PostConstruct]
        private async Task OpenAsync() => await Task.Yield();
    }

    public sealed class Writer<T>(T line) : IDisposable
        where T : LineBase
    {
        public void Dispose() => line.Flush();
    }

    public sealed class Ordinary;

    public sealed class SeekerService(Seeker seeker)
    {
        public Seeker Seeker => seeker;
    }

    public sealed class OuterService(OfRequest inner)
    {
        public OfRequest Inner => inner;
    }
}
