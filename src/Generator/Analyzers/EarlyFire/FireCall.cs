using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>A call of <c>Fire</c> or <c>FireAsync</c> that leaves it to Phased what the event joins.</summary>
/// <param name="Call">The call.</param>
/// <param name="Source">Where its <c>IEvent</c> comes from, before any <c>Select</c> or <c>In</c>.</param>
/// <param name="NamedContext">The argument of <c>In</c>, if there is one.</param>
internal sealed record FireCall(IInvocationOperation Call, IOperation Source, IOperation? NamedContext)
{
    public ITypeSymbol PayloadType => Variables.Unwrap(Call.Argument(0)).Type ?? Call.TargetMethod.Parameters[0].Type;

    /// <summary>Returns null for any other call, and for a fire whose source says, or may say, what to join.</summary>
    public static FireCall? Read(IInvocationOperation call)
    {
        if (call is not { TargetMethod.Name: "Fire" or "FireAsync", Instance: { } instance } || !IsOnEvent(call))
        {
            return null;
        }

        IOperation? named = null;
        var source = Variables.Origin(instance);
        while (source is IInvocationOperation step && !Services.IsLookUp(step))
        {
            if (step.TargetMethod.Name == "Select" && IsOnEvent(step))
            {
                source = Variables.Origin(step.Instance!);
            }
            else if (step.TargetMethod.Name == "In" && step.TargetMethod.ContainingType.Is(KnownNames.PersistenceExtensions))
            {
                named ??= step.Argument(1);
                source = Variables.Origin(step.Argument(0));
            }
            else
            {
                return null;
            }
        }

        return IsPlain(source) ? new FireCall(call, source, named) : null;
    }

    public static bool IsOnEvent(IInvocationOperation call) => call.TargetMethod.ContainingType.Is(KnownNames.Event);

    private static bool IsPlain(IOperation source) => source switch
    {
        IInvocationOperation => true,
        IParameterReferenceOperation parameter => !MayBeConfigured(parameter.Parameter),
        IMemberReferenceOperation member => !MayBeConfigured(member.Member),
        _ => false,
    };

    private static bool MayBeConfigured(ISymbol variable) => Variables.MayComeFrom(variable, "WithNextSave", "Standalone");
}
