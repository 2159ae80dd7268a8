namespace Phased;

/// <summary>What the queues and their workers need of the lower layers.</summary>
internal sealed record QueueServices(
    EventOptions Options,
    PolicyRunner Policies,
    PhasedLog Log,
    IServiceProvider Root,
    CurrentFlow Flow,
    Joiner Joiner,
    ObserverInvoker Invoker,
    FailureReporter Failures);
