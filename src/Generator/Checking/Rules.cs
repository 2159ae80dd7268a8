using Microsoft.CodeAnalysis;

namespace Phased.Generator;

/// <summary>The diagnostics. An id is permanent: it is never renumbered or given another meaning.</summary>
internal static class Rules
{
    private const string Category = "Phased";
    private const string Help = "docs/diagnostics.md#";

    // The generator leaves out an observer that has one of these faults. Silencing the error would lose its events.
    private const string Fatal = WellKnownDiagnosticTags.NotConfigurable;

    public static readonly DiagnosticDescriptor AsyncVoid = new(
        "PHD001", "Observer is async void",
        "Observer '{0}' is async void, so nothing can wait for it or see it fail; return Task or ValueTask",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd001", customTags: Fatal);

    public static readonly DiagnosticDescriptor SeveralEvents = new(
        "PHD002", "Observer has more than one event parameter",
        "Observer '{0}' has more than one [Observes] or [ObservesAsync]; keep one, and write another method for the other",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd002", customTags: Fatal);

    public static readonly DiagnosticDescriptor ReturnType = new(
        "PHD003", "Observer returns a value",
        "Observer '{0}' returns '{1}', which nobody would receive; return void, Task or ValueTask",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd003", customTags: Fatal);

    public static readonly DiagnosticDescriptor Parameter = new(
        "PHD004", "Observer has a parameter that cannot be passed",
        "Parameter '{1}' of observer '{0}' is {2}; pass an ordinary type by value or with 'in'",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd004", customTags: Fatal);

    public static readonly DiagnosticDescriptor Misplaced = new(
        "PHD005", "Event parameter is not on a method of a class",
        "Parameter '{0}' belongs to {1}, which is never called for an event; move it to a method of a class",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd005", customTags: Fatal);

    public static readonly DiagnosticDescriptor Abstract = new(
        "PHD006", "Event parameter is on an abstract or interface method",
        "'{0}' is not an observer, and implementing it does not make one; mark the parameter in each implementation",
        Category, DiagnosticSeverity.Warning, true, helpLinkUri: Help + "phd006");

    public static readonly DiagnosticDescriptor Options = new(
        "PHD007", "Options are impossible",
        "The options of '{0}' are impossible: {1}",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd007", customTags: Fatal);

    public static readonly DiagnosticDescriptor DuplicateName = new(
        "PHD008", "Durable observers share a name",
        "Durable observers '{0}' and '{1}' are both named \"{2}\", so they would take each other's stored events; give each its own Name",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd008", customTags: WellKnownDiagnosticTags.CompilationEnd);

    public static readonly DiagnosticDescriptor OrderedAndScheduled = new(
        "PHD009", "Event is both ordered and scheduled",
        "'{0}' is both an IOrderedEvent and an IScheduledEvent, so one that is not yet due would hold up its key; implement only one",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd009");

    public static readonly DiagnosticDescriptor Metadata = new(
        "PHD010", "EventMetadata is injected outside an observer",
        "'{0}' cannot be injected, since EventMetadata describes one call; take it as a parameter of the observer method",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd010", customTags: WellKnownDiagnosticTags.CompilationEnd);

    public static readonly DiagnosticDescriptor SecondQualifier = new(
        "PHD011", "Qualifier would be dropped",
        "The container reads only one qualifier or key of parameter '{0}', so [{1}] would be dropped; add it with Select",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd011");

    public static readonly DiagnosticDescriptor EndpointQualifier = new(
        "PHD012", "Qualifier on an endpoint parameter would be dropped",
        "The request delegate generator ignores [{1}] on parameter '{0}'; add the qualifier with Select",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd012");

    public static readonly DiagnosticDescriptor FireBlocksAsync = new(
        "PHD013", "Fire blocks in an async method",
        "Fire blocks this thread until observer '{0}' has finished; await FireAsync",
        Category, DiagnosticSeverity.Warning, true, helpLinkUri: Help + "phd013");

    public static readonly DiagnosticDescriptor FireBlocks = new(
        "PHD014", "Fire blocks",
        "Fire blocks this thread until observer '{0}' has finished; consider making the caller async and awaiting FireAsync",
        Category, DiagnosticSeverity.Info, true, helpLinkUri: Help + "phd014");

    public static readonly DiagnosticDescriptor ScopeWithoutAsyncFlow = new(
        "PHD015", "TransactionScope does not flow across await",
        "After an await this scope's transaction is no longer current, so events would miss it; pass TransactionScopeAsyncFlowOption.Enabled",
        Category, DiagnosticSeverity.Warning, true, helpLinkUri: Help + "phd015");

    public static readonly DiagnosticDescriptor IdleTransactional = new(
        "PHD016", "[Transactional] has no effect",
        "[Transactional] has no effect on '{0}', since it applies only to observers and to the methods of beans; use ITransactions.RunAsync",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd016");

    public static readonly DiagnosticDescriptor Uninferable = new(
        "PHD017", "Type parameter cannot be inferred from the event",
        "Type parameter '{1}' of observer '{0}' does not occur in the type of its event, so no event could give it a value; "
        + "use it there or remove it",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd017", customTags: Fatal);

    public static readonly DiagnosticDescriptor NeverClosed = new(
        "PHD018", "Observer of a generic class has no instance to run on",
        "Observer '{0}' runs only on subclasses and registered classes that give a value to '{1}', which its event does not; declare or register one",
        Category, DiagnosticSeverity.Warning, true, helpLinkUri: Help + "phd018", customTags: WellKnownDiagnosticTags.CompilationEnd);

    public static readonly DiagnosticDescriptor Unreachable = new(
        "PHD019", "Generated code cannot reach the observer",
        "Generated code cannot call '{0}': another generator wrote it, and generators do not see each other's output; move it to a .cs file",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd019", customTags: Fatal);

    public static readonly DiagnosticDescriptor LostInheritance = new(
        "PHD020", "Inherited observers are not described",
        "'{0}' does not inherit observer '{1}', since assembly '{2}' was built without Phased's generator; build it with the generator",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd020");

    public static readonly DiagnosticDescriptor IgnoredQualifier = new(
        "PHD021", "Qualifier is where nothing reads it",
        "Nothing reads [{1}] on '{0}'; {2}",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd021");

    public static readonly DiagnosticDescriptor EarlyFire = new(
        "PHD022", "Event is fired before the change that is saved",
        "'{0}' is fired before anything has changed, so it commits alone and succeeds even if the save fails; "
        + "fire it with {1}, or after the change",
        Category, DiagnosticSeverity.Warning, true, helpLinkUri: Help + "phd022");

    // PHD023 and PHD024 are taken by the checks of the build, in Phased.Events.targets and Framework.props.
    public static readonly DiagnosticDescriptor Subject = new(
        "PHD025", "[EventSubject] cannot give the subject",
        "'{0}' cannot be the event's subject, since {1}; mark one instance property or field that can be read",
        Category, DiagnosticSeverity.Error, true, helpLinkUri: Help + "phd025");

    public static readonly DiagnosticDescriptor Unseen = new(
        "PHD026", "Observer depends on another generator's output",
        "Observer '{0}' is left out or loses an option, since another generator wrote it, its body, or a type or constant that it mentions, "
        + "and generators do not see each other's output; move that to a .cs file or to a referenced project",
        Category, DiagnosticSeverity.Warning, true, helpLinkUri: Help + "phd026", customTags: WellKnownDiagnosticTags.CompilationEnd);

    public static readonly DiagnosticDescriptor Unstorable = new(
        "PHD030", "Durable event cannot be stored",
        "Durable observer '{0}' takes an event that JSON cannot hold, so its fire will be refused: '{1}' {2}; "
        + "replace that member with data, or mark it [JsonIgnore]",
        Category, DiagnosticSeverity.Warning, true, helpLinkUri: Help + "phd030");
}
