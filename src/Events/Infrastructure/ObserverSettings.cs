namespace Phased.Infrastructure;

/// <summary>What an <see cref="ObserverDefinition"/> says of its observer. It is one value, so that a copy of a definition loses nothing.</summary>
internal struct ObserverSettings()
{
    public ObserverClass Class = null!;
    public string MethodName = null!;
    public bool IsStatic;
    public bool TakesMetadata;
    public bool ReturnsTask;
    public Dependency[] Dependencies = [];
    public QualifierAttribute[] Qualifiers = [];
    public TransactionPhase Phase;
    public int Priority = ObservesAttribute.DefaultPriority;
    public bool IfExists;
    public bool IsBackground;
    public int Concurrency = 1;
    public int MaxAttempts = 1;
    public ObserverPolicy? Policy;
    public Type[] DontRetryOn = [];
    public int BatchSize;
    public bool IsDurable;
    public string? Name;
    public string[] FormerNames = [];
    public TransactionalAttribute? Transactional;
    public bool IsRelay;
}
