using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>
/// Tells the operations that surely give a later fire nothing to join from those that may: a change, or a transaction.
/// </summary>
internal static class Effects
{
    private static readonly string[] TransactionTypes =
    [
        "Microsoft.EntityFrameworkCore.Storage.IDbContextTransaction", "System.Data.IDbTransaction", "Phased.ICurrentTransaction",
    ];

    private static readonly string[] CollectionWriters =
        ["Add", "Clear", "Enqueue", "Insert", "Push", "Remove", "TryAdd", "UnionWith"];

    /// <summary>
    /// What a context, a set, an entry or a database is asked without being changed. The queries are extension methods.
    /// </summary>
    private static readonly string[] ContextReaders =
    [
        "Find", "Set", "Entry", "Reference", "Collection", "Load", "As",
        "CreateDbContext", "CreateExecutionStrategy", "Ensure", "CanConnect",
    ];

    public static bool IsTransaction(ITypeSymbol? type) =>
        type is not null && (type.IsIn("System.Transactions") || type.Supertypes().Any(t => TransactionTypes.Any(t.Is)));

    /// <summary>Whether an operation begins, ends, shares or looks at a transaction.</summary>
    public static bool TouchesTransaction(IOperation operation) =>
        IsTransaction(operation.Type)
        || (operation is IInvocationOperation { TargetMethod: var method }
            && (method.Name.Contains("Transaction") || method.Name is "Commit" or "CommitAsync" or "Complete"));

    /// <summary>Judges the operation itself, not its operands.</summary>
    public static bool IsHarmless(IOperation operation) => operation switch
    {
        IInvocationOperation call => IsHarmlessCall(call),
        IObjectCreationOperation creation => IsHarmlessCreation(creation),
        IAssignmentOperation assignment => IsNoEntity(assignment.Target),
        IIncrementOrDecrementOperation step => IsNoEntity(step.Target),
        IDynamicInvocationOperation or IFunctionPointerInvocationOperation or IInvalidOperation => false,

        // The caller of an iterator runs in between, and a label can be reached from further down.
        IReturnOperation { Kind: OperationKind.YieldReturn } or ILabeledOperation => false,
        _ => true,
    };

    private static bool IsHarmlessCall(IInvocationOperation call)
    {
        var method = call.TargetMethod;
        if (FireCall.IsOnEvent(call))
        {
            // A fire joins the events that wait for a save. A source that is kept or passed on may be the later fire's.
            return method.Name != "WithNextSave" && (method.Name != "Standalone" || call.Parent is IInvocationOperation);
        }

        if (IsSetUp(call) || method.ContainingType.Is(KnownNames.PersistenceExtensions))
        {
            return true;
        }

        if (method.IsFrom(KnownNames.EntityFramework))
        {
            var reads = method.IsExtensionMethod
                || ContextReaders.Any(name => method.Name.StartsWith(name, StringComparison.Ordinal));
            return reads && HasHarmlessCallbacks(call);
        }

        if (method.IsFrom("System") || method.IsFrom("Microsoft.Extensions") || method.IsFrom("Microsoft.AspNetCore.Http"))
        {
            return !method.IsIn("System.Reflection")
                && !method.IsIn("System.Data")
                && !method.IsIn("Microsoft.AspNetCore.Identity")
                && method.MethodKind != MethodKind.DelegateInvoke
                && !MayChangeNavigation(call)
                && HasHarmlessCallbacks(call);
        }

        // Any other code can reach a context through what it is given. What it returns to be disposed may be a transaction.
        return method.MethodKind != MethodKind.LocalFunction
            && !IsDisposable(method.ReturnType)
            && (call.Instance is null || IsInert(call.Instance))
            && call.Arguments.All(argument => IsInert(argument.Value));
    }

    /// <summary>Whether a call configures or starts the application, as top-level statements do before all else.</summary>
    private static bool IsSetUp(IInvocationOperation call) =>
        call.Receiver()?.Type is { } receiver
        && (receiver.Is("Microsoft.Extensions.DependencyInjection.IServiceCollection")
            || receiver.Is("Phased.EventsBuilder")
            || receiver.IsIn("Microsoft.AspNetCore.Builder")
            || receiver.IsIn("Microsoft.Extensions.Hosting"));

    private static bool MayChangeNavigation(IInvocationOperation call) =>
        call.Receiver() is { Type: { SpecialType: not SpecialType.System_String } type } collection
        && type.AllInterfaces.Any(i => i.SpecialType == SpecialType.System_Collections_IEnumerable)
        && CollectionWriters.Any(name => call.TargetMethod.Name.StartsWith(name, StringComparison.Ordinal))
        && !IsInert(collection);

    private static bool HasHarmlessCallbacks(IInvocationOperation call) =>
        call.Arguments.Select(argument => argument.Value)
            .Where(value => value.Type?.TypeKind == TypeKind.Delegate)
            .All(callback => callback is IDelegateCreationOperation { Target: IAnonymousFunctionOperation lambda }
                && lambda.OwnOperations().All(IsHarmless));

    private static bool IsHarmlessCreation(IObjectCreationOperation creation) =>
        creation.Constructor.IsFrom("System")
        || creation.Constructor.IsFrom("Microsoft.Extensions")
        || (!IsDisposable(creation.Type)
            && !creation.Arguments.Any(argument => DataAccess.IsContext(Variables.Unwrap(argument.Value).Type)));

    /// <summary>Whether the target of an assignment is surely no part of a tracked entity.</summary>
    private static bool IsNoEntity(IOperation target) => target switch
    {
        ILocalReferenceOperation or IParameterReferenceOperation or IDiscardOperation or IDeclarationExpressionOperation => true,
        ITupleOperation tuple => tuple.Elements.All(IsNoEntity),
        IFieldReferenceOperation { Instance: null or IInstanceReferenceOperation } => true,
        IMemberReferenceOperation { Instance: IInstanceReferenceOperation { ReferenceKind: InstanceReferenceKind.ImplicitReceiver } } =>
            true,
        IMemberReferenceOperation { Instance: { } owner } =>
            Variables.Origin(owner) is IObjectCreationOperation && IsInert(owner),
        _ => false,
    };

    /// <summary>
    /// Whether no context or tracked entity can be reached from a value: it is plain data, or was just made of such.
    /// </summary>
    private static bool IsInert(IOperation value) => Variables.Origin(value) switch
    {
        { ConstantValue.HasValue: true } or IDefaultValueOperation => true,
        { Type: { } type } when IsPlainData(type) => true,
        IObjectCreationOperation creation => creation.Arguments.All(argument => IsInert(argument.Value))
            && (creation.Initializer?.Descendants().OfType<IAssignmentOperation>() ?? []).All(member => IsInert(member.Value)),
        IInvocationOperation { Instance: null, TargetMethod.MethodKind: MethodKind.Ordinary } factory =>
            factory.Arguments.All(argument => IsInert(argument.Value)),
        IMemberReferenceOperation { Instance: { } owner } => IsInert(owner),
        ICollectionExpressionOperation collection => collection.Elements.All(IsInert),
        _ => false,
    };

    private static bool IsPlainData(ITypeSymbol type) => type.Parts().All(part =>
        part.SpecialType == SpecialType.System_String
        || part.TypeKind == TypeKind.Enum
        || (part.IsValueType && part.IsFrom("System")));

    private static bool IsDisposable(ITypeSymbol? type) =>
        type is not null && type.Parts().Where(part => !part.IsIn("System.Threading.Tasks")).SelectMany(part => part.Supertypes())
            .Any(t => t.SpecialType == SpecialType.System_IDisposable || t.Is("System.IAsyncDisposable"));
}
