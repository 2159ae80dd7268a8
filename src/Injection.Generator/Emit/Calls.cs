using Microsoft.CodeAnalysis;
using static Phased.Generator.Code;
using static Phased.Generator.Injection.BeanCode;

namespace Phased.Generator.Injection;

/// <summary>Writes the two halves of a call whose arguments and result travel as objects.</summary>
internal static class Calls
{
    private const string ValueTask = "global::System.Threading.Tasks.ValueTask";

    /// <summary>A producer's task is its product, and is not waited for.</summary>
    public static bool IsAwaited(ISymbol member) =>
        member is IMethodSymbol method && !member.IsProducer()
            && new[] { KnownNames.Task, KnownNames.ValueTask }.Any(name => method.ReturnType.Is(name) || method.ReturnType.Is(name + "`1"));

    /// <summary>A <c>BeanCall</c> that unpacks <c>__a</c>, uses a member of <c>__t</c> and boxes the result.</summary>
    /// <param name="member">The member.</param>
    /// <param name="use">Writes the use, given the arguments.</param>
    public static string Unpack(ISymbol member, Func<string, string> use)
    {
        var parameters = member.Parameters();
        string Read(IParameterSymbol p) => Cast(p.Type, $"__a[{p.Ordinal}]");

        var call = use(List(parameters.Select(p => p.RefKind == RefKind.None ? Read(p) : $"{Modifier(p)}__{p.Ordinal}")));
        var body = member switch
        {
            IMethodSymbol { ReturnsVoid: true, MethodKind: not MethodKind.Constructor } => $"{call}; return default;",
            _ when IsAwaited(member) => $"return {Values}.From({(IsTask(member) ? $"new {ValueTask}{ResultOf(member)}({call})" : call)});",
            _ => $"return new {ValueTask}<object>((object){call});",
        };
        var locals = string.Concat(parameters.Where(p => p.RefKind != RefKind.None).Select(p => $"var __{p.Ordinal} = {Read(p)}; "));
        var written = string.Concat(parameters.Where(IsWritten).Select(p => $"__a[{p.Ordinal}] = __{p.Ordinal}; "));
        return $"static (__t, __a) => {{ {locals}{(written.Length == 0 ? body : $"try {{ {body} }} finally {{ {written}}}")} }}";
    }

    /// <summary>A <c>BeanCall</c> that unpacks its one argument, and writes it to a member of <c>__t</c>.</summary>
    public static string Store(ITypeSymbol type, Func<string, string> assign) =>
        $"static (__t, __a) => {{ {assign(Cast(type, "__a[0]"))}; return default; }}";

    /// <summary>The body of a method that packs its arguments, and calls through the interceptors of <c>__r</c>.</summary>
    /// <param name="method">The method whose body it is.</param>
    /// <param name="wrapped">The bean's method, which it is or stands for.</param>
    /// <param name="index">The position of that among the bean's wrapped methods.</param>
    /// <param name="self">What else to pass.</param>
    public static string Pack(IMethodSymbol method, IMethodSymbol wrapped, int index, string self = "")
    {
        var arguments = List(method.Parameters.Select(p => p.RefKind == RefKind.Out ? "null" : $"__{p.Ordinal}"));
        var written = string.Concat(
            method.Parameters.Where(IsWritten).Select(p => $"__{p.Ordinal} = {Cast(p.Type, $"__a[{p.Ordinal}]")}; "));
        var result = method switch
        {
            { ReturnsVoid: true } => "",
            _ when IsAwaited(wrapped) => $"return {Values}.To{ResultOf(method)}(__c){(IsTask(method) ? ".AsTask()" : "")}; ",
            _ => $"return {Cast(method.ReturnType, "__c.Result")}; ",
        };
        var call = $"__r.Call(__Method{index}{Angled(method.TypeArguments)}.Method, __a{self})";
        return $"{{ object[] __a = [{arguments}]; var __c = {call}; {written}{result}}}";
    }

    private static bool IsWritten(IParameterSymbol parameter) => parameter.RefKind is RefKind.Ref or RefKind.Out;

    private static bool IsTask(ISymbol member) => member.ValueType().Name == nameof(Task);

    private static string ResultOf(ISymbol member) => Angled(((INamedTypeSymbol)member.ValueType()).TypeArguments);
}
