namespace Phased.Oracle.Tests;

/// <summary>Where a program gets its context.</summary>
public enum Form
{
    Scoped,
    Pooled,
    Factory,
    PooledFactory,
}

/// <summary>Who else hears the events. Each changes the path that a fire takes.</summary>
public enum Listening
{
    Nobody,
    Recorder,
    Telemetry,
}

/// <summary>How the faults of a program come about.</summary>
public enum Failing
{
    Interceptor,
    Network,
}

/// <summary>One way of setting up the application.</summary>
public sealed record Setup(Form Form, Listening Listening, bool WrapsConnections, bool Retries, Failing Failing)
{
    public static Setup[] All { get; } =
    [
        .. from failing in Enum.GetValues<Failing>()
           from retries in new[] { false, true }
           from wraps in new[] { false, true }
           from listening in Enum.GetValues<Listening>()
           from form in Enum.GetValues<Form>()
           select new Setup(form, listening, wraps, retries, failing),
    ];

    /// <summary>Whether the context is registered before <c>AddPersistence</c> is called.</summary>
    public bool AddsContextFirst => Listening != Listening.Telemetry;

    public bool UsesFactory => Form is Form.Factory or Form.PooledFactory;

    public override string ToString() =>
        $"{Form} {Listening}{(WrapsConnections ? " wrapped" : "")}{(Retries ? " retrying" : "")}, faults by {Failing}";
}
