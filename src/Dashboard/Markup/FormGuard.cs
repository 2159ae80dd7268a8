using Microsoft.AspNetCore.Antiforgery;

namespace Phased.Dashboard;

/// <summary>The hidden fields of a form that changes something: its antiforgery token, and the id that makes a second submit harmless.</summary>
internal static class FormGuard
{
    public const string RunField = "run";

    public static Html Fields(AntiforgeryTokenSet tokens) =>
        $"{Parts.Hidden(tokens.FormFieldName, tokens.RequestToken)}{Parts.Hidden(RunField, Guid.NewGuid().ToString())}";
}
