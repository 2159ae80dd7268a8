using static Phased.Generator.Code;
using static Phased.Generator.ObserverCode;

namespace Phased.Generator;

/// <summary>Writes the arguments of a call to an observer or a constructor, and the local variables that they need.</summary>
/// <param name="call">The call.</param>
/// <param name="prefix">Keeps the variables of several calls in one method apart.</param>
internal sealed class CallSite(CallModel call, string prefix = "")
{
    /// <summary>The variable that holds the <c>HiddenMember</c>.</summary>
    public string Member => prefix + "member";

    /// <summary>The variables that hold a <c>Dependency</c>.</summary>
    public IEnumerable<string> Dependencies => Services.Select(Variable);

    public string? DependenciesAssignment => Services.Any() ? $"Dependencies = {Array($"{Infrastructure}.Dependency", Dependencies)}" : null;

    /// <summary>The services of a generic observer that are the same for all type arguments, so that they can be checked at start.</summary>
    public string ClosedDependenciesAssignment =>
        $"Dependencies = {Array($"{Infrastructure}.Dependency", Services.Where(s => !s.IsOpen).Select(NewDependency))}";

    public bool IsHidden => call.Kind == CallKind.Hidden;

    private IEnumerable<ParameterModel> Services => call.Parameters.Where(p => p.Role == ParameterRole.Service);

    /// <summary>Declares the variable of a hidden member.</summary>
    /// <param name="code">Where to write.</param>
    /// <param name="finder">The call that finds it, without its signature and closing bracket.</param>
    /// <param name="closedClass">An expression for the closed form of its class, if that is generic.</param>
    public void DeclareMember(CodeWriter code, string finder, string? closedClass = null)
    {
        if (call.Signature is { } signature)
        {
            var ofClass = closedClass is null ? "" : $".Of({closedClass})";
            code.Line($"{Infrastructure}.HiddenMember {Member} = {Infrastructure}.HiddenMember.{finder}, {Literals.Of(signature)}){ofClass};");
        }
    }

    public void DeclareServices(CodeWriter code)
    {
        foreach (var service in Services)
        {
            code.Line($"{Infrastructure}.Dependency {Variable(service)} = {NewDependency(service)};");
        }
    }

    public string? QualifiersAssignment(ParameterModel parameter) => (IsHidden, parameter.Qualifiers.Count) switch
    {
        (true, _) => $"Qualifiers = {Member}.Qualifiers({parameter.Position})",
        (false, 0) => null,
        _ => $"Qualifiers = {Array("global::Phased.QualifierAttribute", parameter.Qualifiers)}",
    };

    /// <param name="services">An expression for the service provider.</param>
    public IEnumerable<string> Arguments(string services) => call.Parameters.Select(parameter => parameter.Role switch
    {
        // The cast keeps an event that is an array from being spread over the hidden member's params.
        ParameterRole.Event => IsHidden ? "(object)payload" : parameter.IsIn ? "in payload" : "payload",
        ParameterRole.Metadata => "context.Metadata",
        ParameterRole.BatchMetadata => "context.BatchMetadata",
        ParameterRole.CancellationToken => "context.CancellationToken",
        _ => Resolve(parameter, $"{Variable(parameter)}.Resolve({services})"),
    });

    /// <summary>The call of a hidden member.</summary>
    /// <param name="target">An expression for the instance.</param>
    /// <param name="arguments">Expressions for the arguments.</param>
    public string CallHidden(string target, IEnumerable<string> arguments) =>
        $"{Member}.Call({List(call.HasParamsSpans ? arguments.Prepend(target) : [target, Array("object", arguments)])})";

    private string Variable(ParameterModel service) => $"{prefix}service{service.Position}";

    private string Resolve(ParameterModel parameter, string service) => (IsHidden, parameter.Default) switch
    {
        (true, null) => service,
        (true, _) => $"{service} ?? {Member}.Default({parameter.Position})",
        (false, null) => $"({parameter.Type}){service}",
        (false, var value) => $"({parameter.Type})({service} ?? (object){value})",
    };

    private string NewDependency(ParameterModel service)
    {
        if (IsHidden)
        {
            return $"{Member}.Dependency({service.Position})";
        }

        string?[] all =
        [
            QualifiersAssignment(service),
            service.Key is null ? null : $"Key = {service.Key}",
            service.Default is null ? null : "IsOptional = true",
        ];
        var settings = List(all.OfType<string>());
        return $"new {Infrastructure}.Dependency({service.TypeOf}, {Literals.Of(service.Name)}){(settings.Length == 0 ? "" : $" {{ {settings} }}")}";
    }
}
