using System.Diagnostics.Metrics;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Logging.Abstractions;
using Microsoft.Extensions.Options;

namespace Phased;

/// <summary>
/// Holds the parts of one provider's bus. Its constructor builds none of the application's services, because those
/// may themselves take an <see cref="IEvent{T}"/>.
/// </summary>
internal sealed class Bus : IDisposable
{
    private readonly AsyncLocal<Flow?> _flow = new();
    private readonly Lazy<ILogger> _logger;
    private readonly Lazy<IDurableDelivery?> _durable;
    private readonly Lazy<ObserverCatalog> _observers;

    public Bus(IServiceProvider root, Registrations registrations)
    {
        Root = root;
        Registrations = registrations;
        Options = root.GetRequiredService<IOptions<EventOptions>>().Value;
        Time = root.GetService<TimeProvider>() ?? TimeProvider.System;
        Beans = root.GetService<IBeans>();
        Persistence = root.GetService<IPersistence>();
        _logger = new(() => root.GetService<ILoggerFactory>()?.CreateLogger("Phased") ?? NullLogger.Instance, LazyThreadSafetyMode.PublicationOnly);
        _durable = new(root.GetService<IDurableDelivery>, LazyThreadSafetyMode.PublicationOnly);

        var services = new ServiceIndex(registrations.Services, Beans);
        var hasCarriers = services.Has(typeof(IContextCarrier)) || root.Serves(typeof(IContextCarrier), key: null) == true;
        Scopes = new Scopes(this, hasCarriers);
        Queues = new BackgroundQueues(this);
        Telemetry = new Telemetry(root.GetService<IMeterFactory>(), Queues);
        _observers = new(() => new ObserverCatalog(this, services));
        Planner = new Planner(this);
        Invoker = new ObserverInvoker(this);
        Dispatcher = new Dispatcher(this);
        Joiner = new Joiner(this);
        Phases = new PhaseRunner(this);
        Ambient = new AmbientTransactions(this);
        Work = new WorkRunner(this);
        Failures = new FailureReporter(this);
        foreach (var listener in root.GetServices<IListener>())
        {
            Planner.TopicOf(typeof(object)).Add(listener);
        }
    }

    public IServiceProvider Root { get; }

    public Registrations Registrations { get; }

    public EventOptions Options { get; }

    public TimeProvider Time { get; }

    public ILogger Logger => _logger.Value;

    public IBeans? Beans { get; }

    public IPersistence? Persistence { get; }

    public IDurableDelivery? Durable => _durable.Value;

    public Scopes Scopes { get; }

    public BackgroundQueues Queues { get; }

    public Telemetry Telemetry { get; }

    public ObserverCatalog Observers => _observers.Value;

    public Planner Planner { get; }

    public ObserverInvoker Invoker { get; }

    public Dispatcher Dispatcher { get; }

    public Joiner Joiner { get; }

    public PhaseRunner Phases { get; }

    public AmbientTransactions Ambient { get; }

    public WorkRunner Work { get; }

    public FailureReporter Failures { get; }

    /// <summary>Set it only inside an async method, whose end puts the caller's value back.</summary>
    public Flow Flow
    {
        get => _flow.Value ?? Flow.Empty;
        set => _flow.Value = value;
    }

    public void Dispose()
    {
        Planner.EndListening();
        Queues.Dispose();
        Telemetry.Dispose();
    }
}
