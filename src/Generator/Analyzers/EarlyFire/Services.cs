using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>Recognises calls of the container.</summary>
internal static class Services
{
    private const string Namespace = "Microsoft.Extensions.DependencyInjection";

    public static bool IsLookUp(IOperation operation) =>
        operation is IInvocationOperation { TargetMethod: var method }
        && method.Name is "GetService" or "GetRequiredService" or "GetKeyedService" or "GetRequiredKeyedService"
        && (method.IsIn(Namespace) || method.IsIn("System"));

    public static bool AreFromOneProvider(IOperation first, IOperation second) =>
        ProviderOf(first) is { } provider && ProviderOf(second) is { } other && Variables.AreSame(provider, other);

    /// <summary>The call that creates the scope from which a service is resolved, if the method itself makes it.</summary>
    public static IOperation? ScopeOf(IOperation service)
    {
        if (ProviderOf(service) is IPropertyReferenceOperation { Property.Name: "ServiceProvider", Instance: { } scope }
            && Variables.Origin(scope) is IInvocationOperation creation
            && creation.TargetMethod.Name is "CreateScope" or "CreateAsyncScope")
        {
            return creation;
        }

        return null;
    }

    private static IOperation? ProviderOf(IOperation service) =>
        Variables.Origin(service) is IInvocationOperation call && IsLookUp(call) && call.Receiver() is { } provider
            ? Variables.Origin(provider)
            : null;
}
