using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace Phased.Generator;

/// <summary>What makes a method with an event parameter an observer. The generator and the analyzer ask the same questions.</summary>
internal static class ObserverRules
{
    /// <summary>Code that does not compile yet has the compiler's own errors, and gets no more from generated code.</summary>
    public static bool CanEmit(IMethodSymbol method) =>
        !method.Parameters.Any(p => p.Type.HasErrors())
        && !method.AllTypeParameters().SelectMany(p => p.ConstraintTypes).Any(t => t.HasErrors())
        && method.Returns() is not null
        && !Check(method).Any();

    public static IEnumerable<Fault> Check(IMethodSymbol method)
    {
        var parameter = method.EventParameter();
        if (WrongPlace(method) is { } place)
        {
            return [new(Rules.Misplaced, parameter.Place(), parameter.Name, place)];
        }

        if (method.IsAbstract || (method.ContainingType.TypeKind == TypeKind.Interface && (!method.IsStatic || method.IsVirtual)))
        {
            return [new(Rules.Abstract, parameter.Place(), method.Shown())];
        }

        return CheckSignature(method).Concat(CheckOptions(method)).Concat(CheckGenerics(method));
    }

    /// <summary>The first of some type parameters that an observer's event says nothing of.</summary>
    public static ITypeParameterSymbol? FirstUnbound(IMethodSymbol observer, IEnumerable<ITypeParameterSymbol> parameters) =>
        observer.EventParameter().Type is var type && type.HasErrors()
            ? null
            : parameters.FirstOrDefault(parameter => !type.Parts().Contains(parameter, SymbolEqualityComparer.Default));

    private static string? WrongPlace(IMethodSymbol method) => method switch
    {
        { MethodKind: MethodKind.Constructor } => "a constructor",
        { MethodKind: MethodKind.LocalFunction } => "a local function",
        { MethodKind: MethodKind.AnonymousFunction } => "a lambda",
        { ContainingType.TypeKind: TypeKind.Delegate } => "a delegate",
        { MethodKind: not (MethodKind.Ordinary or MethodKind.ExplicitInterfaceImplementation) } => "an operator or indexer",
        { ContainingType.IsExtension: true } => "a member of an extension block",
        { IsStatic: false, ContainingType.IsValueType: true } => "an instance method of a struct",
        { IsPartialDefinition: true, PartialImplementationPart: null } when MayStayWithoutBody(method) => "a partial method without a body",
        { IsVararg: true } => "a method with __arglist",
        _ when method.HasAttribute("System.Runtime.InteropServices.UnmanagedCallersOnlyAttribute") => "a method for unmanaged callers",
        _ => null,
    };

    // With an access modifier C# insists on a body, which another generator may yet write.
    private static bool MayStayWithoutBody(IMethodSymbol partial) => !partial.DeclaringSyntaxReferences
        .SelectMany(part => part.GetSyntax().ChildTokens())
        .Any(token => SyntaxFacts.IsAccessibilityModifier(token.Kind()));

    private static IEnumerable<Fault> CheckSignature(IMethodSymbol method)
    {
        var marks = method.Parameters.SelectMany(p => p.GetAttributes()).Where(a => a.IsObservesAttribute());
        foreach (var extra in marks.Skip(1))
        {
            yield return new(Rules.SeveralEvents, extra.Place(), method.Shown());
        }

        if (method.ReturnsVoid && (method.PartialImplementationPart ?? method).IsAsync)
        {
            yield return new(Rules.AsyncVoid, method.Place(), method.Shown());
        }

        if (method.Returns() is null && !method.ReturnType.HasErrors())
        {
            yield return new(Rules.ReturnType, method.Place(), method.Shown(), method.ReturnType.Shown());
        }

        foreach (var parameter in method.Parameters)
        {
            var problem = parameter switch
            {
                { RefKind: RefKind.Ref or RefKind.Out } => "passed by 'ref' or 'out'",
                { Type.IsRefLikeType: true } or { Type: ITypeParameterSymbol { AllowsRefLikeType: true } } => "a ref struct",
                _ when parameter.Type.Parts().Any(t => t.TypeKind is TypeKind.Pointer or TypeKind.FunctionPointer) => "a pointer",
                _ => null,
            };
            if (problem is not null)
            {
                yield return new(Rules.Parameter, parameter.Place(), method.Shown(), parameter.Name, problem);
            }
        }
    }

    private static IEnumerable<Fault> CheckOptions(IMethodSymbol method)
    {
        var options = method.Options();
        var isPhase = options.Phase >= 0 && options.Phase < ObserverOptions.Phases.Length;
        (bool IsBroken, string Option, string Why)[] checks =
        [
            (!isPhase, "During", $"During = {options.Phase} is not a TransactionPhase"),
            (isPhase && options.IsDurable && options.Phase != ObserverOptions.AfterSuccess, "During",
                "a durable observer always runs AfterSuccess, since its row commits with the data; remove During or Durable"),
            (options is { IsBackground: true, IsDurable: false, Phase: ObserverOptions.BeforeCompletion }, "During",
                "a background observer cannot run BeforeCompletion, since the commit does not wait for it; use [Observes] or another phase"),
            (options.Concurrency < 1, "Concurrency", "Concurrency must be at least 1"),
            (options.MaxAttempts < 1, "MaxAttempts", "MaxAttempts must be at least 1"),
            (options is { Name: not null, IsDurable: false }, "Name", "only a durable observer has a Name; remove it or set Durable = true"),
            (options is { Name: { } name, IsDurable: true } && string.IsNullOrWhiteSpace(name), "Name", "Name must not be empty"),
            (options.IfExists && method.IsStatic, "IfExists", "a static observer has no instance that could exist; remove IfExists"),
            (options is { IfExists: true, IsDurable: true } && !method.IsStatic, "IfExists",
                "a durable observer may run in another process, where no instance is known; remove IfExists or Durable"),
            .. PolicyRules.Checks(method, options),
        ];
        return checks.Where(check => check.IsBroken).Select(check => new Fault(Rules.Options, options.Attribute.Place(), method.Shown(), check.Why)
        {
            Properties = ImmutableDictionary<string, string?>.Empty.Add("Option", check.Option),
        });
    }

    private static IEnumerable<Fault> CheckGenerics(IMethodSymbol method)
    {
        // A subclass or a registration may yet give values to the type parameters of the class.
        if (FirstUnbound(method, method.IsStatic ? method.AllTypeParameters() : method.TypeParameters) is { } unbound)
        {
            yield return new(Rules.Uninferable, method.Place(), method.Shown(), unbound.Name);
        }
    }
}
