using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>
/// Looks for a transaction or an unsaved change at a point in a function: in the function, then where it is called.
/// </summary>
internal sealed class Surroundings
{
    private readonly HashSet<SyntaxNode> _visited = [];
    private readonly IOperation? _scope;

    private Surroundings(IOperation context) => _scope = Services.ScopeOf(context);

    /// <summary>Whether nothing in sight gives a fire something to join. Callers in other types are out of sight.</summary>
    public static bool HasNothingToJoin(IOperation fire, IOperation context) => new Surroundings(context).IsClear(fire);

    private bool IsClear(IOperation point)
    {
        var function = point.Function();
        if (!_visited.Add(point.Syntax) || function.OwnOperations().Any(Effects.TouchesTransaction))
        {
            return false;
        }

        // What ran before a scope was created cannot have changed that scope's context.
        var start = _scope is not null && _scope.Function() == function ? _scope.Syntax.SpanStart : 0;
        var earlier = function.OwnOperations()
            .Where(operation => operation.Syntax.SpanStart >= start && ExecutionOrder.MayPrecede(operation, point))
            .Concat(ExecutionOrder.EarlierTurns(point));
        return earlier.All(Effects.IsHarmless) && StartsClear(function);
    }

    private bool StartsClear(IOperation function) => function switch
    {
        IAnonymousFunctionOperation lambda => !MayRunInTransaction(lambda.Symbol) && IsCalledClear(lambda),
        ILocalFunctionOperation local => StartsClear(local.Symbol, function),
        _ => function.SemanticModel!.GetDeclaredSymbol(function.Syntax) is IMethodSymbol method && StartsClear(method, function),
    };

    /// <summary>A method that its own type calls only inside transactions is taken to be meant for them.</summary>
    private bool StartsClear(IMethodSymbol method, IOperation body)
    {
        if (MayRunInTransaction(method))
        {
            return false;
        }

        var uses = UsesOf(method, body).ToList();
        if (uses.Count == 0)
        {
            var mayBeCalledByAnotherPart = body.Syntax is MethodDeclarationSyntax
                && method.DeclaredAccessibility == Accessibility.Private
                && method.ContainingType.DeclaringSyntaxReferences.Length > 1;
            return method.IsObserver() || !mayBeCalledByAnotherPart;
        }

        return uses.Any(use => use is IInvocationOperation ? IsClear(use) : IsCalledClear(use));
    }

    /// <summary>Follows a lambda or a method group to whatever calls it.</summary>
    private bool IsCalledClear(IOperation callback)
    {
        switch (callback.Ancestors().FirstOrDefault(outer => outer is not (IDelegateCreationOperation or IConversionOperation)))
        {
            case IArgumentOperation { Parent: IInvocationOperation { TargetMethod: var taker } call }:
                var isEndpoint = taker.IsFrom("Microsoft.AspNetCore") && taker.Name.StartsWith("Map", StringComparison.Ordinal);
                var addsNothing = taker.IsFrom("System")
                    || (taker.IsFrom(KnownNames.EntityFramework) && taker.Name is "Execute" or "ExecuteAsync");
                return isEndpoint || (addsNothing && IsClear(call));
            case IInvocationOperation { TargetMethod.MethodKind: MethodKind.DelegateInvoke } call:
                return IsClear(call);
            case IVariableInitializerOperation { Parent: IVariableDeclaratorOperation variable }:
                var uses = Variables.UsesOf(variable.Symbol, variable).ToList();
                return uses.Count == 0 || (_visited.Add(variable.Syntax) && uses.Any(IsCalledClear));
            default:
                return false;
        }
    }

    /// <summary>
    /// The calls of a method, and its conversions to delegates, in the declaration of its type that holds it.
    /// </summary>
    private static IEnumerable<IOperation> UsesOf(IMethodSymbol method, IOperation body)
    {
        var type = body.Syntax.AncestorsAndSelf().First(node => node is TypeDeclarationSyntax or CompilationUnitSyntax);
        return
            from name in type.DescendantNodes().OfType<SimpleNameSyntax>()
            where name.Identifier.ValueText == method.Name
            let named = body.SemanticModel!.GetSymbolInfo(name).Symbol
            where SymbolEqualityComparer.Default.Equals(named?.OriginalDefinition, method)
            let use = name.AncestorsAndSelf().Take(3).Select(node => body.SemanticModel!.GetOperation(node))
                .FirstOrDefault(operation => operation is IInvocationOperation or IMethodReferenceOperation)
            where use is not null
            select use;
    }

    private static bool MayRunInTransaction(IMethodSymbol method)
    {
        var isInlineObserver = method.IsObserver()
            && method.Options() is { IsBackground: false, Phase: ObserverOptions.InProgress or ObserverOptions.BeforeCompletion };

        // EF calls these during a save. A middleware or an interceptor of Phased runs in its caller's transaction.
        var types = method.ContainingType.Supertypes().ToList();
        var isHook = method.Name is "SaveChanges" or "SaveChangesAsync"
            || types.Any(type => type.Is("Microsoft.EntityFrameworkCore.Diagnostics.IInterceptor")
                || type.Is("Phased.IObserverMiddleware")
                || type.Is(Marks.MethodInterceptor));

        // An attribute counts on the method, on what it overrides or implements, and on the types around those.
        var declarations = types.SelectMany(type => type.GetMembers(method.Name))
            .Concat(method.ExplicitInterfaceImplementations)
            .Append(method);
        return isInlineObserver
            || isHook
            || method.Parameters.Any(parameter => Effects.IsTransaction(parameter.Type))
            || declarations.Concat(types).SelectMany(symbol => symbol.GetAttributes()).Any(MayBeginTransaction);
    }

    /// <summary>Frameworks and applications have attributes of their own for this, such as <c>[UnitOfWork]</c>.</summary>
    private static bool MayBeginTransaction(AttributeData attribute) =>
        attribute.AttributeClass is { } type
        && (type.Name.Contains("Transaction")
            || type.Name.Contains("UnitOfWork")
            || type.IsOrDerivesFrom(Marks.Binding)
            || type.HasAttribute(KnownNames.Transactional)
            || type.GetAttributes().Any(inner => inner.AttributeClass.IsOrDerivesFrom(Marks.Binding)));
}
