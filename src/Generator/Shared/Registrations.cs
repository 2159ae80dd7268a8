using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>Recognises the calls that add a service to a collection.</summary>
internal static class Registrations
{
    /// <summary>
    /// The class that a call such as <c>AddScoped&lt;IFoo, Foo&gt;()</c> asks the container to construct. A factory or an instance asks
    /// for none.
    /// </summary>
    public static INamedTypeSymbol? BuiltByContainer(this IInvocationOperation call)
    {
        var method = call.TargetMethod;
        if (!IsRegistration(method) || method.Parameters.Any(p => p.Name is "implementationFactory" or "implementationInstance" or "instance"))
        {
            return null;
        }

        var named = call.Arguments.Where(a => a.Parameter?.Name is "service" or "serviceType" or "implementationType")
            .OrderBy(a => a.Parameter!.Ordinal)
            .LastOrDefault();
        return (method.TypeArguments.LastOrDefault() ?? (named?.Value as ITypeOfOperation)?.TypeOperand)?.OriginalDefinition as INamedTypeSymbol;
    }

    /// <summary>The closed generic classes that a call may register, in whatever way.</summary>
    public static IEnumerable<INamedTypeSymbol> ClosedClasses(this IInvocationOperation call) => IsRegistration(call.TargetMethod)
        ? call.TargetMethod.TypeArguments.Concat(call.Descendants().OfType<ITypeOfOperation>().Select(named => named.TypeOperand))
            .OfType<INamedTypeSymbol>()
            .Where(type => type is { IsGenericType: true, IsUnboundGenericType: false })
        : [];

    private static bool IsRegistration(IMethodSymbol method) =>
        method.ContainingType.Name is "ServiceCollectionServiceExtensions" or "ServiceCollectionDescriptorExtensions"
            or "ServiceCollectionHostedServiceExtensions"
        && method.Name.Contains("Add");
}
