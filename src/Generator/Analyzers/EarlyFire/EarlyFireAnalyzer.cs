using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>
/// Reports a fire that comes before the change that its method then saves. Such a fire finds nothing to join, and commits
/// alone. Users build with warnings as errors, so each doubt is settled in favour of the code.
/// </summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class EarlyFireAnalyzer : PhasedAnalyzer
{
    /// <summary>
    /// The diagnostic's property that holds the context's variable, if the fix must name it with <c>In</c>.
    /// </summary>
    private const string ContextProperty = "Context";

    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics { get; } = ImmutableArray.Create(Rules.EarlyFire);

    private protected override void Start(CompilationStartAnalysisContext context)
    {
        // Without Phased.Persistence no fire can wait for a save.
        if (context.Compilation.GetTypeByMetadataName(KnownNames.PersistenceExtensions) is null)
        {
            return;
        }

        var observers = new Lazy<ILookup<ISymbol?, IMethodSymbol>>(() => context.Compilation.VisibleObservers()
            .ToLookup(observer => (ISymbol?)observer.EventType().OriginalDefinition, SymbolEqualityComparer.Default));
        context.RegisterOperationAction(call => Check(call, observers), OperationKind.Invocation);
    }

    private static void Check(OperationAnalysisContext context, Lazy<ILookup<ISymbol?, IMethodSymbol>> observers)
    {
        if (FireCall.Read((IInvocationOperation)context.Operation) is not { } fire
            || FindSaveOfLaterChange(fire) is not { } save
            || !Surroundings.HasNothingToJoin(fire.Call, save.Context)
            || IsHeardOnlyAtOnce(fire.PayloadType, observers.Value))
        {
            return;
        }

        var properties = ImmutableDictionary<string, string?>.Empty;
        var advice = "WithNextSave()";
        if (fire.NamedContext is null && MustBeNamed(save.Context, fire))
        {
            var locals = save.Context.DescendantsAndSelf().OfType<ILocalReferenceOperation>();
            if (locals.Any(local => local.Local.Locations[0].SourceSpan.Start > fire.Call.Syntax.SpanStart))
            {
                // The context does not exist yet, so the fire cannot have been meant for it.
                return;
            }

            var name = save.Context is IInstanceReferenceOperation ? "this" : save.Context.Syntax.ToString();
            properties = properties.Add(ContextProperty, name);
            advice = $"In({name}).{advice}";
        }

        context.ReportDiagnostic(Diagnostic.Create(
            Rules.EarlyFire, fire.Call.Syntax.GetLocation(), properties, fire.PayloadType.Shown(), advice));
    }

    /// <summary>The first save after the fire, if it writes a change that is made between the two.</summary>
    private static SaveCall? FindSaveOfLaterChange(FireCall fire)
    {
        var later = fire.Call.Function()
            .OwnOperations()
            .Where(operation => ExecutionOrder.MayPrecede(fire.Call, operation))
            .ToList();
        if (later.Select(DataAccess.AsSave).FirstOrDefault(save => save is not null) is not { } save
            || DataAccess.IsBuiltByHand(save.Context)
            || (fire.NamedContext is not null && !Variables.AreSame(fire.NamedContext, save.Context)))
        {
            return null;
        }

        var isChanged = later.Any(change =>
            DataAccess.Changes(change, save.Context)
            && ExecutionOrder.LeadsTo(fire.Call, change)
            && ExecutionOrder.LeadsTo(change, save.Call)
            && ExecutionOrder.LeadsTo(fire.Call, save.Call));
        return isChanged ? save : null;
    }

    /// <summary>
    /// Whether the event has observers, and all run during the fire. Then it makes no difference what it joins.
    /// </summary>
    private static bool IsHeardOnlyAtOnce(ITypeSymbol payload, ILookup<ISymbol?, IMethodSymbol> observers)
    {
        var found = payload.Supertypes().SelectMany(type => observers[type.OriginalDefinition]).ToList();

        // An event with a name may be published. An observer of all events does not show that this one's are in sight.
        return !payload.HasAttribute(KnownNames.EventName)
            && found.Any(observer => observer.EventType().SpecialType != SpecialType.System_Object)
            && found.All(observer => observer.Options() is { IsBackground: false, Phase: ObserverOptions.InProgress });
    }

    /// <summary>
    /// Whether <c>WithNextSave()</c> alone would look for the context in the wrong scope, or find several.
    /// </summary>
    private static bool MustBeNamed(IOperation context, FireCall fire)
    {
        var isFromElsewhere = Variables.Origin(context) switch
        {
            IInvocationOperation => !Services.AreFromOneProvider(context, fire.Source),
            IMemberReferenceOperation kept => Variables.MayComeFrom(kept.Member, "CreateDbContext", "CreateDbContextAsync"),
            _ => false,
        };
        if (isFromElsewhere)
        {
            return true;
        }

        var type = context.SemanticModel!.GetEnclosingSymbol(context.Syntax.SpanStart)?.ContainingType;
        var held = type?.InstanceConstructors.SelectMany(constructor => constructor.Parameters)
            .Select(parameter => parameter.Type) ?? [];
        var used = fire.Call.Function().OwnOperations().Select(operation => operation.Type);
        return held.Concat(used)
            .Where(candidate => candidate.IsOrDerivesFrom(KnownNames.DbContext) && !candidate.Is(KnownNames.DbContext))
            .Distinct<ISymbol?>(SymbolEqualityComparer.Default)
            .Count() > 1;
    }
}
