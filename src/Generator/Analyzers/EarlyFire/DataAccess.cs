using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>A call of <c>SaveChanges</c> or <c>SaveChangesAsync</c>, and what it is called on.</summary>
internal sealed record SaveCall(IInvocationOperation Call, IOperation Context);

/// <summary>Recognises the operations that surely change or save an EF Core context.</summary>
internal static class DataAccess
{
    private const string DbSet = "Microsoft.EntityFrameworkCore.DbSet`1";
    private const string NotMapped = "System.ComponentModel.DataAnnotations.Schema.NotMappedAttribute";

    private static readonly HashSet<string> Writers =
        ["Add", "AddAsync", "AddRange", "AddRangeAsync", "Update", "UpdateRange", "Remove", "RemoveRange"];

    /// <summary>
    /// The query methods whose results are the tracked entities of their source, with or without <c>Async</c>.
    /// </summary>
    private static readonly HashSet<string> Loaders =
    [
        "Find", "First", "FirstOrDefault", "Single", "SingleOrDefault", "Last", "LastOrDefault", "ToList", "ToArray",
        "Where", "Include", "ThenInclude", "OrderBy", "OrderByDescending", "ThenBy", "ThenByDescending", "Skip", "Take",
        "AsTracking", "AsSplitQuery", "AsQueryable", "AsEnumerable", "AsAsyncEnumerable", "IgnoreQueryFilters", "TagWith",
    ];

    /// <summary>Applications often know their context by an interface that has its sets and its save.</summary>
    public static SaveCall? AsSave(IOperation operation) =>
        operation is IInvocationOperation { TargetMethod.Name: "SaveChanges" or "SaveChangesAsync", Instance: { } context } call
        && IsContext(context.Type)
            ? new SaveCall(call, Variables.Unwrap(context))
            : null;

    /// <summary>Phased is not hooked into such a context, unless its options came from the container.</summary>
    public static bool IsBuiltByHand(IOperation context) => Variables.Origin(context) is IObjectCreationOperation;

    public static bool Changes(IOperation operation, IOperation context) => operation switch
    {
        IInvocationOperation { Instance: { } target } call =>
            Writers.Contains(call.TargetMethod.Name)
            && call.TargetMethod.ContainingType is var owner
            && (owner.IsOrDerivesFrom(KnownNames.DbContext) || owner.Is(DbSet))
            && BelongsTo(target, context),
        IAssignmentOperation assignment => IsEntityProperty(assignment.Target, context) || SetsEntryState(assignment, context),
        IIncrementOrDecrementOperation step => IsEntityProperty(step.Target, context),
        _ => false,
    };

    public static bool IsContext(ITypeSymbol? type) =>
        type.IsOrDerivesFrom(KnownNames.DbContext)
        || (type is { TypeKind: TypeKind.Interface } && type.Supertypes().SelectMany(t => t.GetMembers()).Any(GivesSet));

    private static bool GivesSet(ISymbol member) =>
        ((member as IPropertySymbol)?.Type ?? (member as IMethodSymbol)?.ReturnType).Is(DbSet);

    /// <summary>Whether a value is the context, or one of its sets.</summary>
    private static bool BelongsTo(IOperation value, IOperation context)
    {
        if (!value.Type.Is(DbSet))
        {
            return Variables.AreSame(value, context);
        }

        return Variables.Origin(value) switch
        {
            IPropertyReferenceOperation { Instance: { } owner } when IsContext(owner.Type) => Variables.AreSame(owner, context),
            IInvocationOperation { TargetMethod.Name: "Set", Instance: { } owner } => Variables.AreSame(owner, context),

            // A repository keeps a set in a field, next to its context.
            IMemberReferenceOperation { Instance: IInstanceReferenceOperation } =>
                Variables.Origin(context) is IMemberReferenceOperation
                    or IParameterReferenceOperation { Parameter.ContainingSymbol.Name: ".ctor" },
            _ => false,
        };
    }

    private static bool IsEntityProperty(IOperation target, IOperation context) =>
        target is IPropertyReferenceOperation { Instance: { } entity, Property: { IsIndexer: false } property }
        && !property.HasAttribute(NotMapped)
        && !IsContext(entity.Type)
        && IsLoadedFrom(Variables.Origin(entity), context);

    private static bool IsLoadedFrom(IOperation query, IOperation context)
    {
        if (query.Type.Is(DbSet) || IsContext(query.Type))
        {
            return BelongsTo(query, context);
        }

        return query is IInvocationOperation { TargetMethod: var method } call
            && (method.IsFrom("System") || method.IsFrom(KnownNames.EntityFramework))
            && Loaders.Any(name => method.Name == name || method.Name == name + "Async")
            && call.Receiver() is { } source
            && IsLoadedFrom(Variables.Origin(source), context);
    }

    /// <summary>
    /// Recognises <c>db.Entry(order).State = EntityState.Modified</c>. The states from 2 up are those that a save
    /// writes.
    /// </summary>
    private static bool SetsEntryState(IAssignmentOperation assignment, IOperation context) =>
        assignment.Target is IPropertyReferenceOperation { Property.Name: "State", Instance: { } entry }
        && assignment.Value.ConstantValue.Value is int and >= 2
        && Variables.Origin(entry) is IInvocationOperation { TargetMethod.Name: "Entry", Instance: { } owner }
        && BelongsTo(owner, context);
}
