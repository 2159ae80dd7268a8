namespace Phased.Generator.Injection.Tests;

/// <summary>Each shape of method, in each kind of class that generated code must stand in for.</summary>
internal static class MethodShapes
{
    private static readonly (string Attributes, string Signature, string Body, string Call, string Result)[] Methods =
    [
        ("", "(int Id, string Name) Find((int A, int B)[] keys)", "=> (keys[0].B, \"n\");", "Find([(1, 2)]).Id", "2"),
        ("", "Task<(int Id, string? Name)?> FindAsync()", "=> Task.FromResult<(int, string?)?>((1, null));", "FindAsync().Result!.Value.Id", "1"),
        ("", "bool Swap(ref int a, out string b, in long c, ref readonly int d)", "=> (b = $\"{a++}\") != null;", "Swap(ref (new int[1])[0], out _, 1, in (new int[1])[0])", "True"),
        ("", "T? Pick<T>(T? value) where T : struct, IComparable<T>", "=> value;", "Pick<int>(3)", "3"),
        ("", "T? Maybe<T, U>(T? value, U? other) where T : class?, U", "=> value;", "Maybe<string, object>(\"a\", null)", "a"),
        ("", "T Make<T>() where T : IParsed, new()", "=> new();", "Make<Pet>().CompareTo(null)", "0"),
        ("", "string Day<T>(T day) where T : unmanaged, Enum", "=> day.ToString();", "Day(DayOfWeek.Monday)", "Monday"),
        ("", "IParsed Pass(IParsed value)", "=> value;", "Pass(new Pet()) is Pet", "True"),
        ("", "dynamic Loose(dynamic value, List<dynamic>? more = null)", "=> (object)value;", "Loose(4)", "4"),
        ("", "nint Jag(int[][,] cells, params nuint[] rest)", "=> rest.Length;", "Jag([], 1, 2)", "2"),
        ("", "string Defaults(decimal a = 1.5m, DayOfWeek? b = DayOfWeek.Friday, DateTime c = default)", "=> $\"{b}\";", "Defaults()", "Friday"),
        ("", "int @checked<@int>(@int @this, int value)", "=> value;", "@checked(0, 5)", "5"),
        ("", "int Method<Bean>(Bean Target)", "=> 6;", "Method(0)", "6"),
        ("", "int Equals(int a, int b)", "=> a + b;", "Equals(3, 4)", "7"),
        ("[Obsolete(\"old\")]", "int Old()", "=> 8;", "Old()", "8"),
        ("[System.Diagnostics.CodeAnalysis.Experimental(\"TRIAL1\")]", "int Trial()", "=> 9;", "Trial()", "9"),
    ];

    /// <summary>The declarations of a bean that is an <c>I</c>, given a method with and without its body; the type to ask for; and the marks of interception.</summary>
    private static readonly (Func<string, string, string, string> Declare, string Type, string Marks)[] Kinds =
    [
        ((marks, head, body) => $"[RequestScoped, Logged] sealed class Bean : I {{ {marks} public {head} {body} }}", "I", "*"),
        ((marks, head, body) => $"[RequestScoped, Logged] class Bean : I {{ {marks} public virtual {head} {body} }}", "Bean", "*"),
        ((marks, head, body) => $"class Base<X> {{ {marks} public virtual {head} {body} }} [Dependent, Logged] class Bean<X> : Base<X[]>, I;", "Bean<int>", "*"),
        ((marks, head, body) => $"[RequestScoped] sealed class Bean : I {{ {marks} public {head} {body} }} "
            + $"[Decorator(Priority = 1)] abstract class Around : I {{ [Injected, Delegate] I _inner; {marks} public abstract {head}; }}", "I", ""),
    ];

    public static Shape[] All =>
    [
        .. from method in Methods
           from kind in Kinds
           select new Shape(
               $"interface I {{ {method.Attributes} {method.Signature}; }} {kind.Declare(method.Attributes, method.Signature, method.Body)} "
               + $"[ApplicationScoped] sealed class User {{ [Injected] public {kind.Type} Bean {{ get; }} }}",
               $"s.Get<User>().Bean.{method.Call}",
               kind.Marks + method.Result),
    ];
}
